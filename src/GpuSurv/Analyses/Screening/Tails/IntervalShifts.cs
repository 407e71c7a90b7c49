using System.Runtime.CompilerServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>
/// The shift likelihood of the piecewise, Weibull and transformation models. With f as in <see cref="EventTerm"/>, a
/// row's is −G(S) + f(G(S + D) − G(S)) + G(C) − f(W), and a shift multiplies each of the sums S, D, C and W by its
/// exponential.
/// </summary>
internal sealed class IntervalShifts : ShiftModel
{
    // A continuous marker's pooled values are binned. Two atoms a bin are exact to the fourth power of its width.
    private const int MarkerBins = 16;

    // Below this cumulative hazard, the information of a window cancels to rounding error, and its series stands in.
    private const double SmallWindow = 1e-3;

    private readonly RowHazards[] given;
    private readonly RowHazards[] rows;
    private readonly SubjectRows? subjects;
    private readonly double[] rowWeights;

    // By subject: that of its last row.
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
        rowWeights = weights;
        this.subjects = subjects;
        this.transform = transform;
        family = transform.Family;
        this.weights = subjects?.Last(weights) ?? weights;
        RowHazards[] whole = subjects is null
            ? rows
            : [.. Enumerable.Range(0, subjects.Count).Select(i => Joined(subjects.RowsOf(i)))];
        var limits = new IntervalLimits(whole, this.weights, transform);
        LateSurprise = limits.LateSurprise();
        EarlySurprise = limits.EarlySurprise();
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
    public IntervalShifts BySubject(SubjectRows grouping) => new(given, rowWeights, transform, grouping);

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
        if (window < SmallWindow)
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
            ShiftTerms terms = subjects is null ? Row(rows[row], lastRatio) : Rows(subjects.RowsOf(row), lastRatio);
            sum = sum.Add(terms, value, weights[row]);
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
            sum = sum.Add(Row(rows[row], ratio), 1, rowWeights[row] / rowWeights[own[^1]]);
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

    /// <summary>The log-likelihood at a hazard ratio, with its derivatives by the logarithm of that ratio.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ShiftTerms Row(in RowHazards row, double ratio)
    {
        double survived = ratio * row.Survived;
        double value = -family.Value<One>(survived, out One first, out One second).Value;
        double slope = -first.Value * survived;
        double secondSlope = slope - second.Value * survived * survived;
        if (row.Kind != Observation.Censored)
        {
            double within = ratio * row.Event;
            double end = survived + within;
            One increase = family.Increase<One>(survived, first, within, out One endFirst, out One endSecond);
            double rise = (endFirst.Value - first.Value) * survived + endFirst.Value * within;
            double riseSlope = rise + endSecond.Value * end * end - second.Value * survived * survived;
            value += EventTerm.Of<One>(row.Kind, increase, out One termFirst, out One termSecond).Value;
            slope += termFirst.Value * rise;
            secondSlope += termFirst.Value * riseSlope + termSecond.Value * rise * rise;
        }

        if (row.Entry > 0)
        {
            double entry = ratio * row.Entry;
            value += family.Value<One>(entry, out first, out second).Value;
            slope += first.Value * entry;
            secondSlope += (first.Value + second.Value * entry) * entry;
        }

        if (row.Window == 0)
            return new(value, slope, -secondSlope, Math.Abs(secondSlope));
        double window = ratio * row.Window;
        value -= EventTerm.Of<One>(Observation.Interval, window, out first, out second).Value;
        slope -= first.Value * window;
        secondSlope -= (first.Value + second.Value * window) * window;
        return new(value, slope, -secondSlope, WindowInformation(window));
    }
}
