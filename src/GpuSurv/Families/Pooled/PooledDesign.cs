using System.Globalization;
using System.Runtime.CompilerServices;
using GpuSurv.Engine.Designs;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// The matrix of a pooled regression: each progression's covariates, filled and standardised over its own rows and zero
/// on the other's. With no strata a 0/1 column for each intercept follows, so that the solver's extras are columns like
/// any other. The offset is filled as a covariate is, and enters every progression.
/// </summary>
internal sealed class PooledDesign
{
    public const string InterceptName = "(intercept)";

    // For starting values: about this share of the rows in gaps hold a progression.
    private const int GapRowsPerEvent = 3;

    // Where nobody or everybody progresses, the crude log odds start no further out than this.
    private const double LargestStart = 12;

    private readonly PersonIntervals intervals;
    private readonly PooledModel model;
    private readonly HashSet<string> indicators;
    private readonly List<PooledTerm> terms = [];

    // By progression: its rows' weights, with zeros for all others; and by visit, the position of the intercept.
    private readonly double[][] weightsOf;
    private readonly int[][] interceptAt;

    public PooledDesign(PersonIntervals intervals, PooledModel model, Job job)
    {
        this.intervals = intervals;
        this.model = model;
        indicators = [.. Data.Factors.SelectMany(factor => factor.IndicatorNames)];
        CheckNames();
        int[] progressions = [.. Enumerable.Range(0, intervals.Progressions)];
        weightsOf = Array.ConvertAll(progressions, RowWeights);
        interceptAt = Array.ConvertAll(progressions, AddIntercepts);

        double[] weights = weightsOf.Aggregate((first, second) => [.. first.Zip(second, (a, b) => a + b)]);
        (Covariate Covariate, int Progression)[] chosen =
        [
            .. progressions.SelectMany(Chosen, (progression, covariate) => (covariate, progression)),
        ];
        int columns = chosen.Length + (intervals.Strata is null ? Intercepts.Count : 0);
        DesignColumn Fill(int j, double[] values) =>
            j < chosen.Length
                ? FillCovariate(chosen[j].Covariate, chosen[j].Progression, values)
                : FillIntercept(j - chosen.Length, values);
        Matrix = new DenseDesign(job, columns, weights, Fill, FilledOffset(), InterceptGroups());
    }

    public DenseDesign Matrix { get; }

    public IReadOnlyList<PooledTerm> Terms => terms;

    /// <summary>
    /// Those of the model, or of each stratum, with crude log odds to start from. An interval in which nobody is at
    /// risk has none.
    /// </summary>
    public List<PooledIntercept> Intercepts { get; } = [];

    private PooledData Data => intervals.Groups.Data;

    /// <summary>A row's position in <see cref="Intercepts"/>; −1 for padding.</summary>
    public int InterceptOf(in PersonInterval row) => row.Unit < 0 ? -1 : interceptAt[row.Progression][row.Visit];

    public string NameOf(PooledIntercept intercept)
    {
        string time = intercept.Visit is { } visit
            ? $"@{intervals.Schedule.Times[visit].ToString(CultureInfo.InvariantCulture)}"
            : "";
        return InterceptName + time + Suffix(intercept.Progression - 1);
    }

    private static double StartingLogOdds(double events, double risk) =>
        Math.Clamp(Math.Log(events / Math.Max(0, risk - events)), -LargestStart, LargestStart);

    private string Suffix(int progression) => intervals.Progressions == 1 ? "" : $"[{progression + 1}]";

    private void CheckNames()
    {
        string[] names = [.. Data.Covariates.Select(covariate => covariate.Name)];
        if (model.Ordinal.FirstOrDefault(name => indicators.Contains(name) || !names.Contains(name)) is { } ordinal)
        {
            throw new InputException(
                $"The ordinal covariate '{ordinal}' is not one of the numeric covariates. "
                    + "Code its levels as numbers in their order."
            );
        }

        if (Array.Find(names, name => name.StartsWith(InterceptName, StringComparison.Ordinal)) is { } clash)
        {
            throw new InputException(
                $"A covariate is named '{clash}', but the model has its own intercept. Leave it out, or rename it."
            );
        }
    }

    private IEnumerable<Covariate> Chosen(int progression)
    {
        if ((progression == 0 ? model.FirstCovariates : model.SecondCovariates) is not { } names)
            return Data.Covariates;
        IEnumerable<string> ColumnsOf(string name) =>
            Data.Factors.FirstOrDefault(factor => factor.Name == name)?.IndicatorNames ?? [name];
        HashSet<string> wanted = [.. names.SelectMany(ColumnsOf)];
        if (wanted.Except(Data.Covariates.Select(covariate => covariate.Name)).FirstOrDefault() is { } absent)
            throw new InputException($"'{absent}' is not one of the covariates.");
        return Data.Covariates.Where(covariate => wanted.Contains(covariate.Name));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] RowWeights(int progression)
    {
        PersonInterval[] rows = intervals.Rows;
        double[] bySubject = intervals.Population.Weights;
        double[] weights = new double[rows.Length];
        for (int row = 0; row < rows.Length; row++)
            weights[row] = rows[row].Progression == progression ? bySubject[rows[row].Unit] : 0;
        return weights;
    }

    /// <summary>Adds a progression's intercepts, and gives the position of each visit's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] AddIntercepts(int progression)
    {
        PersonInterval[] rows = intervals.Rows;
        double[] weights = weightsOf[progression];
        double[] risk = new double[intervals.Schedule.Times.Length];
        double[] events = new double[risk.Length];
        for (int row = 0; row < rows.Length; row++)
        {
            risk[rows[row].Visit] += weights[row];
            if (rows[row].Event)
                events[rows[row].Visit] += weights[row];
            else if (row < intervals.GapRows)
                events[rows[row].Visit] += weights[row] / GapRowsPerEvent;
        }

        int[] positions = new int[risk.Length];
        if (!model.VisitIntercepts)
        {
            Array.Fill(positions, Intercepts.Count);
            Intercepts.Add(new(progression + 1, null, StartingLogOdds(events.Sum(), risk.Sum())));
            return positions;
        }

        for (int visit = 1; visit < risk.Length; visit++)
        {
            positions[visit] = Intercepts.Count;
            if (risk[visit] > 0)
                Intercepts.Add(new(progression + 1, visit, StartingLogOdds(events[visit], risk[visit])));
        }

        return positions;
    }

    /// <summary>With strata, numbers the sets of rows that share an intercept. Padding is a set of its own.</summary>
    private int[]? InterceptGroups() =>
        intervals.Strata is { } strata
            ? Array.ConvertAll(intervals.Rows, row =>
                row.Unit < 0 ? 0 : 1 + strata.Numbers[row.Unit] * Intercepts.Count + InterceptOf(row)
            )
            : null;

    private Covariate? FilledOffset()
    {
        if (Data.Offset is not { } offset)
            return null;
        var curve = new GrowthCurve(intervals.Groups, offset, levels: null, carried: false);
        double[] values = new double[intervals.Rows.Length];
        for (int progression = 0; progression < intervals.Progressions; progression++)
            FillRows(curve, offset.Name, progression, values);

        // Padding takes a real row's value, so that its linear predictor stays in range.
        Array.Fill(values, values[0], intervals.GapStarts[^1], intervals.GapRows - intervals.GapStarts[^1]);
        return new(offset.Name, values);
    }

    private DesignColumn FillCovariate(Covariate covariate, int progression, double[] values)
    {
        double[]? levels = model.Ordinal.Contains(covariate.Name)
            ? [.. covariate.Values.Where(double.IsFinite).Distinct().Order()]
            : null;
        var curve = new GrowthCurve(intervals.Groups, covariate, levels, indicators.Contains(covariate.Name));
        (int used, int filled, int last) = FillRows(curve, covariate.Name, progression, values);
        terms.Add(new(covariate.Name, progression + 1, used, filled) { Levels = levels });

        // While they hold one of the column's own values, the other rows, which have no weight, leave its range alone.
        int others = values.Length - used;
        SetOtherRows(progression, others, values, values[last]);
        DesignColumn column = DenseDesign.Standardise(
            covariate.Name + Suffix(progression),
            values,
            weightsOf[progression]
        );
        SetOtherRows(progression, others, values, 0);
        return column with { Source = covariate.Name };
    }

    /// <summary>
    /// Writes a progression's rows. Gives their number, how many were not measured, and the last one.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int Used, int Filled, int Last) FillRows(GrowthCurve curve, string name, int progression, double[] values)
    {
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
            double value = row.Source == PersonInterval.Missed ? double.NaN : measured[row.Source];
            if (double.IsNaN(value))
            {
                filled++;
                value = curve.Fill(intervals.Subjects[row.Unit], times[row.Visit - 1]);
                if (double.IsNaN(value))
                    throw NeverMeasured(name, intervals.Subjects[row.Unit]);
            }

            values[place] = value;
            last = place;
            used++;
        }

        return (used, filled, last);
    }

    /// <summary>With one progression the others are only the padding, so it stops once it has found them all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SetOtherRows(int progression, int count, double[] values, double value)
    {
        PersonInterval[] rows = intervals.Rows;
        for (int place = 0; count > 0; place++)
        {
            if (rows[place].Progression == progression)
                continue;
            values[place] = value;
            count--;
        }
    }

    private InputException NeverMeasured(string name, int subject) =>
        Data.Error(
            intervals.Groups.FirstRow(subject),
            $"'{name}' was never measured for subject '{intervals.Groups.Id(subject)}', so it has no growth curve. "
                + "Leave out the subject or the covariate."
        );

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private DesignColumn FillIntercept(int intercept, double[] values)
    {
        PersonInterval[] rows = intervals.Rows;
        for (int row = 0; row < rows.Length; row++)
            values[row] = InterceptOf(rows[row]) == intercept ? 1 : 0;
        return new(NameOf(Intercepts[intercept]), Mean: 0, Scale: 1, Sensitivity: 1);
    }
}
