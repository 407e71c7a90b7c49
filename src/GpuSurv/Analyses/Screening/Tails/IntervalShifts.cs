using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>One row at the null fit. The sums are of the baseline, times the row's relative risk.</summary>
/// <param name="Kind">Its <see cref="Observation"/>.</param>
/// <param name="Risk">The exponential of its linear predictor.</param>
/// <param name="Survived">The sum up to the left end, from where <paramref name="Entry"/>'s starts.</param>
/// <param name="Event">The sum over the interval, or the hazard at an exact time.</param>
/// <param name="Entry">The sum up to entry. Under proportional hazards it cancels, and may be 0.</param>
/// <param name="Window">The sum from entry to the time of right truncation; 0 for none.</param>
internal readonly record struct RowHazards(
    double Kind,
    double Risk,
    double Survived,
    double Event,
    double Entry = 0,
    double Window = 0
);

/// <summary>
/// The shift likelihood of the piecewise, Weibull and transformation models. With f as in <see cref="EventTerm"/>, a
/// row's is −G(S) + f(G(S + D) − G(S)) + G(C) − f(W), and a shift multiplies each of the sums S, D, C and W by its
/// exponential.
/// </summary>
internal sealed class IntervalShifts : ShiftModel
{
    private const int MarkerBins = 16;

    private readonly RowHazards[] given;
    private readonly RowHazards[] rows;
    private readonly SubjectRows? subjects;
    private readonly double[] weights;
    private readonly Transform transform;
    private readonly TransformFamily family;

    // Under proportional hazards −S is linear in the relative risk, so carriers of one value can pool it. By subject,
    // times its weight.
    private readonly double[] pooledExposure;
    private readonly bool[] hasOwnTerm;

    /// <param name="rows">At the null fit.</param>
    /// <param name="weights">By row.</param>
    /// <param name="transform">G.</param>
    /// <param name="subjects">Null where a row is a subject.</param>
    public IntervalShifts(RowHazards[] rows, double[] weights, Transform transform, SubjectRows? subjects = null)
    {
        given = rows;
        this.subjects = subjects;
        this.transform = transform;
        family = transform.Family;
        this.weights = subjects?.Last(weights) ?? weights;
        RowHazards[] whole = subjects is null
            ? rows
            : [.. Enumerable.Range(0, subjects.Count).Select(i => Joined(subjects.RowsOf(i)))];
        LateSurprise = Late(whole);
        EarlySurprise = Early(whole);
        bool Pools(RowHazards row) => transform.IsIdentity && row.Window == 0;
        pooledExposure = [.. rows.Select((row, i) => Pools(row) ? weights[i] * (row.Survived - row.Entry) : 0)];
        hasOwnTerm = Array.ConvertAll(rows, row => !Pools(row) || row.Kind != Observation.Censored);
        this.rows = Array.ConvertAll(rows, row => Pools(row) ? row with { Survived = 0, Entry = 0 } : row);
        if (subjects is not null)
        {
            pooledExposure = subjects.Sum(pooledExposure);
            hasOwnTerm = subjects.Last(hasOwnTerm);
        }
    }

    public override double[] LateSurprise { get; }

    public override double[]? EarlySurprise { get; }

    /// <summary>The same likelihood of start and stop rows, with a term for each subject.</summary>
    public IntervalShifts BySubject(SubjectRows grouping) => new(given, weights, transform, grouping);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override ShiftLikelihood For(Carriers carriers)
    {
        List<(int Row, double Value)> own = [];
        for (int group = 0; group < carriers.Values.Length; group++)
        {
            foreach (int row in carriers.RowsOf(group))
            {
                if (hasOwnTerm[row])
                    own.Add((row, carriers.Values[group]));
            }
        }

        double[] exposures = carriers.Sums(pooledExposure);
        Atoms pooled =
            exposures.Length <= MarkerBins
                ? new(carriers.Values, exposures)
                : Atoms.Of(carriers.Values, exposures, MarkerBins);
        return (effects, _) => Sum(pooled, own, effects[0]);
    }

    /// <summary>
    /// What an exact time tells of the log hazard, if it is seen only within a window with this cumulative hazard.
    /// </summary>
    private static double WindowInformation(double window)
    {
        // The difference below cancels for a small window, where this is its series.
        if (window < 1e-3)
            return window * window / 12;
        EventTerm.Of<One>(Observation.Interval, window, out _, out One second);
        return 1 + second.Value * window * window;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ShiftTerms Sum(Atoms pooled, List<(int Row, double Value)> own, double effect)
    {
        ShiftTerms sum = default;
        for (int k = 0; k < pooled.Values.Length; k++)
        {
            double ratio = Math.Exp(effect * pooled.Values[k]);
            sum = sum.Add(new(1 - ratio, -ratio, ratio, ratio), pooled.Values[k], pooled.Masses[k]);
        }

        double last = 0;
        double lastRatio = 1;
        foreach ((int row, double value) in own)
        {
            if (value != last)
            {
                last = value;
                lastRatio = Math.Exp(effect * value);
            }
            sum = sum.Add(
                subjects is null ? Row(rows[row], lastRatio) : Rows(subjects.RowsOf(row), lastRatio),
                value,
                weights[row]
            );
        }

        return sum;
    }

    /// <summary>
    /// One subject's start and stop rows. Their curvatures may differ in sign, so the information is that of their sum.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ShiftTerms Rows(int[] own, double ratio)
    {
        ShiftTerms sum = default;
        foreach (int row in own)
            sum = sum.Add(Row(rows[row], ratio), 1, 1);
        return sum with { Information = Math.Abs(sum.Curvature) };
    }

    /// <summary>A subject's whole follow-up as one row, with the outcome and the risk of its last.</summary>
    private RowHazards Joined(int[] own)
    {
        double entry = given[own[0]].Entry;
        return given[own[^1]] with
        {
            Entry = entry,
            Survived = entry + own.Sum(row => given[row].Survived - given[row].Entry),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ShiftTerms Row(in RowHazards row, double ratio)
    {
        double survived = ratio * row.Survived;
        double value = -family.Value<One>(survived, out One first, out One second).Value;
        double slope = -first.Value * survived;
        double curvature = slope - second.Value * survived * survived;
        if (row.Kind != Observation.Censored)
        {
            double within = ratio * row.Event;
            double end = survived + within;
            One increase = family.Increase<One>(survived, first, within, out One endFirst, out One endSecond);
            double rise = (endFirst.Value - first.Value) * survived + endFirst.Value * within;
            double riseSlope = rise + endSecond.Value * end * end - second.Value * survived * survived;
            value += EventTerm.Of<One>(row.Kind, increase, out One f1, out One f2).Value;
            slope += f1.Value * rise;
            curvature += f1.Value * riseSlope + f2.Value * rise * rise;
        }

        if (row.Entry > 0)
        {
            double entry = ratio * row.Entry;
            value += family.Value<One>(entry, out first, out second).Value;
            slope += first.Value * entry;
            curvature += (first.Value + second.Value * entry) * entry;
        }

        if (row.Window == 0)
            return new(value, slope, -curvature, Math.Abs(curvature));
        double window = ratio * row.Window;
        value -= EventTerm.Of<One>(Observation.Interval, window, out first, out second).Value;
        slope -= first.Value * window;
        curvature -= (first.Value + second.Value * window) * window;
        return new(value, slope, -curvature, WindowInformation(window));
    }

    /// <summary>
    /// Follow-up ends at an event, so how long it would have lasted is taken from the censored. If nobody is, it has no
    /// end.
    /// </summary>
    private double[] Late(RowHazards[] all)
    {
        const double Endless = 1e6;
        double? followUp = MeanAtUnitRisk(
            all,
            row => row.Kind == Observation.Censored,
            row => row.Survived - row.Entry
        );
        double End(RowHazards row) =>
            row.Kind == Observation.Censored
                ? row.Survived
                : Math.Max(
                    row.Survived + (row.Kind == Observation.Interval ? row.Event : 0),
                    row.Entry + row.Risk * (followUp ?? Endless)
                );

        // A right-truncated row always has its event. Its limit is a vanishing hazard, which spreads the events evenly
        // over the window, and this is the Kullback-Leibler divergence of that spread from the fitted one.
        static double Evenly(double window) => Math.Max(0, window / 2 + Math.Log(-Elementary.Expm1(-window) / window));
        double Surprise(RowHazards row) => row.Window > 0 ? Evenly(row.Window) : Hazard(row, End(row));
        return [.. all.Select((row, i) => weights[i] * Math.Min(Endless, Surprise(row)))];
    }

    /// <summary>Only those whose event came by the first visit show when that was.</summary>
    private double[]? Early(RowHazards[] all)
    {
        static bool AtFirstVisit(RowHazards row) => row.Kind == Observation.Interval && row.Survived == row.Entry;
        if (MeanAtUnitRisk(all, AtFirstVisit, row => row.Event) is not { } first)
            return null;
        double End(RowHazards row) =>
            AtFirstVisit(row) ? row.Entry + row.Event : Math.Min(row.Survived, row.Entry + row.Risk * first);
        static double LogChance(double hazard) =>
            hazard > 0 ? EventTerm.Of<One>(Observation.Interval, hazard, out _, out _).Value : 0;
        return
        [
            .. all.Select(
                (row, i) => weights[i] * Math.Max(0, LogChance(row.Window) - LogChance(Hazard(row, End(row))))
            ),
        ];
    }

    private double Hazard(RowHazards row, double end) => transform.Apply(end) - transform.Apply(row.Entry);

    private double? MeanAtUnitRisk(RowHazards[] all, Func<RowHazards, bool> counts, Func<RowHazards, double> sum)
    {
        int[] chosen = [.. Enumerable.Range(0, all.Length).Where(i => counts(all[i]) && all[i].Risk > 0)];
        return chosen.Length == 0
            ? null
            : chosen.Sum(i => weights[i] * sum(all[i]) / all[i].Risk) / chosen.Sum(i => weights[i]);
    }
}
