using System.Globalization;
using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The matrix of a pooled regression: each progression's covariates, filled and standardised over its own rows and zero on the
/// other's, and then a 0/1 column for each intercept. The solver's extras are thus columns like any other.
/// </summary>
internal sealed class PooledDesign
{
    public const string InterceptName = "(intercept)";

    private readonly PersonIntervals intervals;
    private readonly PooledModel model;
    private readonly int[][] rowsOf;
    private readonly double[][] weightsOf;
    private readonly HashSet<string> indicators;
    private readonly List<PooledTerm> terms = [];
    private double[] compact = [];

    public PooledDesign(PersonIntervals intervals, PooledModel model, Job job)
    {
        (this.intervals, this.model) = (intervals, model);
        PooledData data = intervals.Groups.Data;
        indicators = [.. data.Factors.SelectMany(factor => factor.IndicatorNames)];
        foreach (string name in model.Ordinal.Where(name => indicators.Contains(name) || data.Covariates.All(covariate => covariate.Name != name)))
            throw new InputException($"The ordinal covariate '{name}' is not one of the numeric covariates. Code its levels as numbers in their order.");
        if (data.Covariates.FirstOrDefault(covariate => covariate.Name.StartsWith(InterceptName, StringComparison.Ordinal)) is { } clash)
            throw new InputException($"A covariate is named '{clash.Name}', but the model has its own intercept. Leave it out, or rename it.");
        (rowsOf, weightsOf) = (new int[intervals.Progressions][], new double[intervals.Progressions][]);
        double[] weights = new double[intervals.Rows.Length];
        for (int progression = 0; progression < intervals.Progressions; progression++)
            Collect(progression, weights);
        (Covariate Covariate, int Progression)[] chosen = [.. Enumerable.Range(0, intervals.Progressions).SelectMany(p => Chosen(data, p).Select(c => (c, p)))];
        Matrix = new DenseDesign(job, chosen.Length + Intercepts.Count, weights, (j, values) =>
        {
            Array.Clear(values);
            return j < chosen.Length ? FillCovariate(chosen[j].Covariate, chosen[j].Progression, values) : FillIntercept(Intercepts[j - chosen.Length], values);
        });
        compact = [];
    }

    public DenseDesign Matrix { get; }

    public IReadOnlyList<PooledTerm> Terms => terms;

    /// <summary>With crude log odds to start from. An interval in which nobody is at risk has none.</summary>
    public List<PooledIntercept> Intercepts { get; } = [];

    private string Suffix(int progression) => intervals.Progressions == 1 ? "" : $"[{progression + 1}]";

    private IEnumerable<Covariate> Chosen(PooledData data, int progression)
    {
        if ((progression == 0 ? model.FirstCovariates : model.SecondCovariates) is not { } names)
            return data.Covariates;
        HashSet<string> wanted = [.. names.SelectMany(name => data.Factors.FirstOrDefault(factor => factor.Name == name)?.IndicatorNames ?? [name])];
        return wanted.Except(data.Covariates.Select(covariate => covariate.Name)).FirstOrDefault() is { } absent
            ? throw new InputException($"'{absent}' is not one of the covariates.")
            : data.Covariates.Where(covariate => wanted.Contains(covariate.Name));
    }

    /// <summary>Finds a progression's rows and intercepts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Collect(int progression, double[] allWeights)
    {
        PersonInterval[] rows = intervals.Rows;
        double[] frequencies = intervals.Population.Frequencies, risk = new double[intervals.Schedule.Times.Length], events = new double[risk.Length];
        int count = 0;
        foreach (PersonInterval row in rows)
            count += row.Progression == progression ? 1 : 0;
        int[] own = rowsOf[progression] = new int[count];
        double[] weights = weightsOf[progression] = new double[count];
        for (int row = 0, place = 0; row < rows.Length; row++)
        {
            if (rows[row].Progression != progression)
                continue;
            own[place] = row;
            double weight = allWeights[row] = weights[place++] = frequencies[rows[row].Unit];
            risk[rows[row].Visit] += weight;
            events[rows[row].Visit] += rows[row].Event ? weight : row < intervals.GapRows ? weight / 3 : 0;
        }

        static double LogOdds(double events, double risk) => Math.Clamp(Math.Log(events / Math.Max(0, risk - events)), -12, 12);
        if (model.VisitIntercepts)
            Intercepts.AddRange(Enumerable.Range(1, risk.Length - 1).Where(v => risk[v] > 0).Select(v => new PooledIntercept(progression + 1, v, LogOdds(events[v], risk[v]))));
        else
            Intercepts.Add(new(progression + 1, null, LogOdds(events.Sum(), risk.Sum())));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private DesignColumn FillCovariate(Covariate covariate, int progression, double[] values)
    {
        double[]? levels = model.Ordinal.Contains(covariate.Name) ? [.. covariate.Values.Where(double.IsFinite).Distinct().Order()] : null;
        var curve = new GrowthCurve(intervals.Groups, covariate, levels, indicators.Contains(covariate.Name));
        PersonInterval[] rows = intervals.Rows;
        int[] own = rowsOf[progression];
        double[] measured = curve.Measured, times = intervals.Schedule.Times;
        compact = compact.Length < own.Length ? new double[own.Length] : compact;
        Span<double> column = compact.AsSpan(0, own.Length);
        int filled = 0;
        for (int place = 0; place < own.Length; place++)
        {
            ref readonly PersonInterval row = ref rows[own[place]];
            double value = row.Source < 0 ? double.NaN : measured[row.Source];
            if (double.IsNaN(value))
            {
                filled++;
                value = curve.Fill(intervals.Subjects[row.Unit], times[row.Visit - 1]);
                if (double.IsNaN(value))
                    throw NeverMeasured(covariate, intervals.Subjects[row.Unit]);
            }

            column[place] = value;
        }

        DesignColumn described = DenseDesign.Standardise(covariate.Name + Suffix(progression), column, weightsOf[progression]);
        for (int place = 0; place < own.Length; place++)
            values[own[place]] = column[place];
        terms.Add(new(covariate.Name, progression + 1, own.Length, filled) { Levels = levels });
        return described with { Source = covariate.Name };
    }

    private InputException NeverMeasured(Covariate covariate, int subject) => intervals.Groups.Data.Error(
        intervals.Groups.FirstRow(subject),
        $"'{covariate.Name}' was never measured for subject '{intervals.Groups.Id(subject)}', so it has no growth curve. Leave out the subject or the covariate.");

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private DesignColumn FillIntercept(PooledIntercept intercept, double[] values)
    {
        int? visit = intercept.Visit;
        foreach (int row in rowsOf[intercept.Progression - 1])
            values[row] = visit is null || intervals.Rows[row].Visit == visit ? 1 : 0;
        string time = visit is null ? "" : $"@{intervals.Schedule.Times[visit.Value].ToString(CultureInfo.InvariantCulture)}";
        return new(InterceptName + time + Suffix(intercept.Progression - 1), 0, 1, 1);
    }
}
