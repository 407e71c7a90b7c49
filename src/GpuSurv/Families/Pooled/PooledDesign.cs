using System.Globalization;
using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The matrix of a pooled regression: each progression's covariates, filled and standardised over its own rows and zero
/// on the other's, and then a 0/1 column for each intercept. The solver's extras are thus columns like any other.
/// </summary>
internal sealed class PooledDesign
{
    public const string InterceptName = "(intercept)";

    private readonly PersonIntervals intervals;
    private readonly PooledModel model;
    private readonly double[][] weightsOf;
    private readonly HashSet<string> indicators;
    private readonly List<PooledTerm> terms = [];

    public PooledDesign(PersonIntervals intervals, PooledModel model, Job job)
    {
        this.intervals = intervals;
        this.model = model;
        PooledData data = intervals.Groups.Data;
        indicators = [.. data.Factors.SelectMany(factor => factor.IndicatorNames)];
        foreach (
            string name in model.Ordinal.Where(name =>
                indicators.Contains(name) || data.Covariates.All(covariate => covariate.Name != name)
            )
        )
        {
            throw new InputException(
                $"The ordinal covariate '{name}' is not one of the numeric covariates. "
                    + "Code its levels as numbers in their order."
            );
        }
        if (
            data.Covariates.FirstOrDefault(covariate =>
                covariate.Name.StartsWith(InterceptName, StringComparison.Ordinal)
            ) is
            { } clash
        )
        {
            throw new InputException(
                $"A covariate is named '{clash.Name}', but the model has its own intercept. Leave it out, or rename it."
            );
        }
        weightsOf = [.. Enumerable.Range(0, intervals.Progressions).Select(Collect)];
        double[] weights = weightsOf.Aggregate((first, second) => [.. first.Zip(second, (a, b) => a + b)]);
        (Covariate Covariate, int Progression)[] chosen =
        [
            .. Enumerable.Range(0, intervals.Progressions).SelectMany(p => Chosen(data, p).Select(c => (c, p))),
        ];
        Matrix = new DenseDesign(job, chosen.Length + Intercepts.Count, weights, (j, values) =>
            j < chosen.Length
                ? FillCovariate(chosen[j].Covariate, chosen[j].Progression, values)
                : FillIntercept(Intercepts[j - chosen.Length], values)
        );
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
        HashSet<string> wanted =
        [
            .. names.SelectMany(name =>
                data.Factors.FirstOrDefault(factor => factor.Name == name)?.IndicatorNames ?? [name]
            ),
        ];
        return wanted.Except(data.Covariates.Select(covariate => covariate.Name)).FirstOrDefault() is { } absent
            ? throw new InputException($"'{absent}' is not one of the covariates.")
            : data.Covariates.Where(covariate => wanted.Contains(covariate.Name));
    }

    /// <summary>
    /// Finds a progression's intercepts, and returns the weights of its rows, with zeros for all others.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Collect(int progression)
    {
        PersonInterval[] rows = intervals.Rows;
        double[] frequencies = intervals.Population.Frequencies;
        double[] weights = new double[rows.Length];
        double[] risk = new double[intervals.Schedule.Times.Length];
        double[] events = new double[risk.Length];
        for (int row = 0; row < rows.Length; row++)
        {
            if (rows[row].Progression != progression)
                continue;
            double weight = weights[row] = frequencies[rows[row].Unit];
            risk[rows[row].Visit] += weight;
            events[rows[row].Visit] +=
                rows[row].Event ? weight
                : row < intervals.GapRows ? weight / 3
                : 0;
        }

        static double LogOdds(double events, double risk) =>
            Math.Clamp(Math.Log(events / Math.Max(0, risk - events)), -12, 12);
        if (model.VisitIntercepts)
        {
            Intercepts.AddRange(
                Enumerable
                    .Range(1, risk.Length - 1)
                    .Where(v => risk[v] > 0)
                    .Select(v => new PooledIntercept(progression + 1, v, LogOdds(events[v], risk[v])))
            );
        }
        else
        {
            Intercepts.Add(new(progression + 1, null, LogOdds(events.Sum(), risk.Sum())));
        }
        return weights;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private DesignColumn FillCovariate(Covariate covariate, int progression, double[] values)
    {
        double[]? levels = model.Ordinal.Contains(covariate.Name)
            ? [.. covariate.Values.Where(double.IsFinite).Distinct().Order()]
            : null;
        var curve = new GrowthCurve(intervals.Groups, covariate, levels, indicators.Contains(covariate.Name));
        PersonInterval[] rows = intervals.Rows;
        double[] measured = curve.Measured;
        double[] times = intervals.Schedule.Times;
        int used = 0;
        int filled = 0;
        int last = 0;
        for (int place = 0; place < rows.Length; place++)
        {
            ref readonly PersonInterval row = ref rows[place];
            if (row.Progression != progression)
                continue;
            double value = row.Source < 0 ? double.NaN : measured[row.Source];
            if (double.IsNaN(value))
            {
                filled++;
                value = curve.Fill(intervals.Subjects[row.Unit], times[row.Visit - 1]);
                if (double.IsNaN(value))
                    throw NeverMeasured(covariate, intervals.Subjects[row.Unit]);
            }

            values[last = place] = value;
            used++;
        }

        // While they hold one of the column's own values, the other rows, which have no weight, leave its range alone.
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        void SetOthers(double value)
        {
            for (int place = 0, left = rows.Length - used; left > 0; place++)
            {
                (values[place], left) =
                    rows[place].Progression == progression ? (values[place], left) : (value, left - 1);
            }
        }

        SetOthers(values[last]);
        DesignColumn described = DenseDesign.Standardise(
            covariate.Name + Suffix(progression),
            values,
            weightsOf[progression]
        );
        SetOthers(0);
        terms.Add(new(covariate.Name, progression + 1, used, filled) { Levels = levels });
        return described with { Source = covariate.Name };
    }

    private InputException NeverMeasured(Covariate covariate, int subject) =>
        intervals.Groups.Data.Error(
            intervals.Groups.FirstRow(subject),
            $"'{covariate.Name}' was never measured for subject '{intervals.Groups.Id(subject)}', "
                + "so it has no growth curve. Leave out the subject or the covariate."
        );

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private DesignColumn FillIntercept(PooledIntercept intercept, double[] values)
    {
        int? visit = intercept.Visit;
        PersonInterval[] rows = intervals.Rows;
        for (int row = 0; row < rows.Length; row++)
        {
            values[row] =
                rows[row].Progression == intercept.Progression - 1 && (visit is null || rows[row].Visit == visit)
                    ? 1
                    : 0;
        }
        string time = visit is null
            ? ""
            : $"@{intervals.Schedule.Times[visit.Value].ToString(CultureInfo.InvariantCulture)}";
        return new(InterceptName + time + Suffix(intercept.Progression - 1), 0, 1, 1);
    }
}
