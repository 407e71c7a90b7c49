using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// The shift likelihood of a pooled logistic regression: a shift multiplies the odds of each of a subject's intervals.
/// </summary>
internal sealed class PooledShifts : ShiftModel
{
    // A running product of chances moves into the logarithm before it can underflow.
    private const double SmallProduct = 1e-150;

    // A genotype has three values and the missing one. A continuous marker has one for each subject, and nothing to
    // pool.
    private const int MostPooledValues = 4;

    private readonly Lazy<QuietSubjects> quiet;
    private readonly PersonInterval[] rows;
    private readonly double[] odds;
    private readonly double[] weights;
    private readonly int[] gapStarts;
    private readonly int[] afterMove;
    private readonly int[] afterStay;

    // By subject: where its rows of known outcome begin, and where its gaps do.
    private readonly int[] firstKnown;
    private readonly int[] firstGap;
    private readonly int longestGap;

    public PooledShifts(PooledLikelihood likelihood, double[] parameters, Workspace workspace)
    {
        PersonIntervals intervals = likelihood.Intervals;
        PersonIntervalTables tables = likelihood.Tables;
        rows = intervals.Rows;
        weights = likelihood.Population.Weights;
        odds = Array.ConvertAll(LogOdds(likelihood, parameters, workspace), Math.Exp);
        int[] Download(Ints source, int length)
        {
            int[] values = new int[length];
            workspace.Download(source, values);
            return values;
        }

        gapStarts = Download(tables.GapStarts, tables.Gaps + 1);
        afterMove = Download(tables.AfterMove, gapStarts[^1]);
        afterStay = Download(tables.AfterStay, gapStarts[^1]);
        longestGap = gapStarts.Zip(gapStarts.Skip(1), (first, end) => end - first).DefaultIfEmpty().Max();
        firstKnown = Starts(rows.Skip(tables.GapRows).Select(row => row.Unit), tables.GapRows);
        firstGap = Starts(gapStarts.SkipLast(1).Select(row => rows[row].Unit), 0);
        (LateSurprise, EarlySurprise) = Surprises(intervals);
        quiet = new(() => new(weights, OddsIfStayed));
    }

    public override double[] LateSurprise { get; }

    public override double[] EarlySurprise { get; }

    public override ShiftLikelihood For(Carriers carriers)
    {
        (double[] Sums, int[] Others)[]? parts = null;
        if (carriers.Values.Length <= MostPooledValues)
            parts = [.. carriers.Values.Select((_, group) => quiet.Value.Part(carriers.RowsOf(group)))];
        return (effects, effect) => Sum(carriers, effects.Length == 1 ? parts : null, effects, effect);
    }

    private static IEnumerable<int> Between(int first, int end) => Enumerable.Range(first, end - first);

    /// <summary>By row. With no strata the intercepts are columns.</summary>
    private static double[] LogOdds(PooledLikelihood likelihood, double[] parameters, Workspace workspace)
    {
        PersonInterval[] rows = likelihood.Intervals.Rows;
        DenseDesign design = likelihood.Design.Matrix;
        double[] logOdds = [.. design.Offset?.Centred ?? new double[rows.Length]];
        for (int j = 0; j < design.Columns.Count; j++)
            TensorPrimitives.MultiplyAdd(
                workspace.Download(design.Matrix.Columns[j], rows.Length),
                parameters[j],
                logOdds,
                logOdds
            );
        if (likelihood.Intervals.Strata is not { } strata)
            return logOdds;
        foreach (int row in Between(0, rows.Length).Where(row => rows[row].Unit >= 0))
        {
            int firstIntercept =
                design.Columns.Count + strata.Numbers[rows[row].Unit] * likelihood.Design.Intercepts.Count;
            logOdds[row] += parameters[firstIntercept + likelihood.Design.InterceptOf(rows[row])];
        }

        return logOdds;
    }

    /// <summary>Null unless a subject is known to have stayed in every interval.</summary>
    private double[]? OddsIfStayed(int unit)
    {
        bool hasGap = firstGap[unit] < firstGap[unit + 1];
        bool progressed = Between(firstKnown[unit], firstKnown[unit + 1]).Any(row => rows[row].Event);
        return hasGap || progressed ? null : odds[firstKnown[unit]..firstKnown[unit + 1]];
    }

    /// <summary>
    /// Where each subject's items begin, and then where the last one's end, given the items' subjects in order.
    /// </summary>
    private int[] Starts(IEnumerable<int> units, int first)
    {
        int[] starts = new int[weights.Length + 1];
        foreach (int unit in units)
            starts[unit + 1]++;
        starts[0] = first;
        for (int unit = 0; unit < weights.Length; unit++)
            starts[unit + 1] += starts[unit];
        return starts;
    }

    /// <summary>
    /// A subject who progressed would have stayed at the same mean risk, for as many intervals as those who did not.
    /// </summary>
    private (double[] Late, double[] Early) Surprises(PersonIntervals intervals)
    {
        double[] hazards = new double[weights.Length];
        double[] counts = new double[weights.Length];
        double[] early = new double[weights.Length];

        for (int unit = 0; unit < weights.Length; unit++)
        {
            int[] own =
            [
                .. Between(gapStarts[firstGap[unit]], gapStarts[firstGap[unit + 1]]),
                .. Between(firstKnown[unit], firstKnown[unit + 1]),
            ];
            int first = own.MinBy(row => (rows[row].Progression, rows[row].Visit));
            int entryState = rows[first].Progression;
            int[] inFirstState = Array.FindAll(own, row => rows[row].Progression == entryState);
            hazards[unit] = inFirstState.Sum(row => Math.Log(1 + odds[row]));
            counts[unit] = inFirstState.Length;
            double ofProgression = Math.Log(1 + 1 / Math.Max(odds[first], SmallProduct));
            early[unit] = weights[unit] * (intervals.Progressions - entryState) * ofProgression;
        }

        bool[] progressed = intervals.Population.HasEvent;
        double usual = counts
            .Where((_, unit) => !progressed[unit])
            .DefaultIfEmpty(intervals.Schedule.Times.Length - 1)
            .Average();
        double Late(double hazard, int unit) =>
            weights[unit] * hazard * (progressed[unit] ? Math.Max(1, usual / counts[unit]) : 1);
        return ([.. hazards.Select(Late)], early);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ShiftTerms Sum(Carriers carriers, (double[] Sums, int[] Others)[]? parts, double[] effects, int effect)
    {
        ShiftTerms sum = default;
        var paths = new Chance[longestGap];
        for (int group = 0; group < carriers.Values.Length; group++)
        {
            double value = carriers.Values[group];
            double first = Math.Exp(effects[0] * value);
            Shift shift =
                effects.Length == 1 ? new(first, first, -1) : new(first, Math.Exp(effects[1] * value), effect);
            ReadOnlySpan<int> units = carriers.RowsOf(group);
            if (parts is not null && first <= QuietSubjects.LargestRatio)
            {
                sum = sum.Add(QuietSubjects.Terms(parts[group].Sums, first), value, 1);
                units = parts[group].Others;
            }

            foreach (int unit in units)
            {
                sum = sum.Add(Known(unit, shift), value, weights[unit]);
                for (int gap = firstGap[unit]; gap < firstGap[unit + 1]; gap++)
                    sum = sum.Add(Gap(gap, shift, paths), value, weights[unit]);
            }
        }

        return sum;
    }

    /// <summary>A subject's intervals whose outcomes are known: Σ log p or log(1 − p).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ShiftTerms Known(int unit, in Shift shift)
    {
        double product = 1;
        double logarithm = 0;
        double score = 0;
        double curvature = 0;
        for (int row = firstKnown[unit]; row < firstKnown[unit + 1]; row++)
        {
            (double move, double stay) = Chances(row, shift);
            product *= rows[row].Event ? move : stay;
            if (product < SmallProduct)
            {
                logarithm += Math.Log(product);
                product = 1;
            }
            if (shift.Varies(rows[row].Progression))
            {
                score += rows[row].Event ? stay : -move;
                curvature += move * stay;
            }
        }

        return new(logarithm + Math.Log(product), score, curvature, curvature);
    }

    /// <summary>
    /// The backward pass of <see cref="GapPosteriorKernel"/>, which here carries two derivatives along.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ShiftTerms Gap(int gap, in Shift shift, Chance[] paths)
    {
        int first = gapStarts[gap];
        Chance After(int next) =>
            next >= 0 ? paths[next - first] : new(next == PersonIntervalTables.Agrees ? 1 : 0, 0, 0);
        for (int row = gapStarts[gap + 1] - 1; row >= first; row--)
        {
            (double move, double stay) = Chances(row, shift);
            Chance moved = After(afterMove[row]);
            Chance stayed = After(afterStay[row]);
            double rise = shift.Varies(rows[row].Progression) ? move * stay : 0;
            double contrast = moved.Value - stayed.Value;
            paths[row - first] = new(
                move * moved.Value + stay * stayed.Value,
                move * moved.First + stay * stayed.First + rise * contrast,
                move * moved.Second
                    + stay * stayed.Second
                    + rise * (2 * (moved.First - stayed.First) + (stay - move) * contrast)
            );
        }

        double score = paths[0].First / paths[0].Value;
        double curvature = score * score - paths[0].Second / paths[0].Value;
        return new(Math.Log(paths[0].Value), score, curvature, Math.Abs(curvature));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (double Move, double Stay) Chances(int row, in Shift shift)
    {
        double shifted = odds[row] * (rows[row].Progression == 0 ? shift.First : shift.Second);
        double stay = 1 / (1 + shifted);
        return (shifted * stay, stay);
    }

    /// <summary>The odds ratio of each progression, and the progression that derivatives are by; −1 for both.</summary>
    private readonly record struct Shift(double First, double Second, int Varied)
    {
        public bool Varies(int progression) => Varied < 0 || Varied == progression;
    }

    /// <summary>The chance of reaching the state that was seen, with its first two derivatives.</summary>
    private readonly record struct Chance(double Value, double First, double Second);
}
