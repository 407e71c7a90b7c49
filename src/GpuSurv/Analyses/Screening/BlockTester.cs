using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Screening.Relatives;
using GpuSurv.Analyses.Screening.Robust;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Contracts;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// Tests blocks of markers against one null model: a score test for each, a better test where that is inaccurate, and
/// a full fit for the hits.
/// </summary>
internal sealed class BlockTester : IDisposable
{
    // The bytes of the unpacked markers that are refitted at one time.
    private const long RefitBudget = 64L << 20;

    // So many waves of refits at a time keep the workers busy, though fits differ in length.
    private const int RefitWaves = 8;

    // By default a marker is refitted below this, or below Bonferroni's threshold if that is larger.
    private const double UsualRefitBelow = 1e-4;

    // A score that rests on fewer clusters is as skewed as their own effects, which cannot be told from so few.
    private const double LeastClusters = 4;

    // With fewer effective events, Wald's test with sandwich errors rejects far too often.
    private const double EventsForSandwichWald = 100;

    private readonly NullModel model;
    private readonly MarkerSet markers;
    private readonly ScreenOptions options;
    private readonly Job job;
    private readonly int[] positions;
    private readonly ScoreTests tests;
    private readonly BlockMultiplier multiplier;
    private readonly CarrierFinder finder;
    private readonly CarrierEvents events;
    private readonly int effects;

    // The −log₁₀ p from which a marker is refitted.
    private readonly double refitFrom;

    /// <param name="model">The null fit.</param>
    /// <param name="positions">Where each of its rows stands among the markers' subjects.</param>
    /// <param name="markers">What the blocks will be of.</param>
    /// <param name="options">The test and the filter.</param>
    /// <param name="job">Where to compute.</param>
    public BlockTester(NullModel model, int[] positions, MarkerSet markers, ScreenOptions options, Job job)
    {
        this.model = model;
        this.positions = positions;
        this.markers = markers;
        this.options = options;
        this.job = job;
        effects = model.Effects.Count;
        tests = new(model, positions, RelativesAllowance.Of(model, positions, markers, options, job));
        if (tests.StrataFactor > 1 && model.Sandwich is null)
        {
            job.Warn(
                $"The strata are small, so the markers' variances were multiplied by {tests.StrataFactor:F3} to keep "
                    + "the tests' level. Estimates can be too large by about that factor."
            );
        }

        multiplier = new(tests, markers, options, job);
        finder = new(markers.Subjects.Count, positions, model.Frequencies);
        events = new(model, markers.Subjects.Count, positions);
        double refitBelow = options.RefitBelow ?? Math.Max(UsualRefitBelow, options.ErrorRate / markers.Count);
        refitFrom = model.CanRefit ? -Math.Log10(refitBelow) : double.PositiveInfinity;
    }

    /// <summary>Null if the subjects are unrelated.</summary>
    public RelativesAllowance? Relatives => tests.Relatives;

    /// <summary>A plain score test's variance over the model's, unless errors are a sandwich's.</summary>
    public double VarianceFactor => tests.StrataFactor * (Relatives?.Factor ?? 1);

    /// <summary>The −log₁₀ p from which a marker is refitted.</summary>
    public double RefitFrom => refitFrom;

    public CarrierEvents Events => events;

    /// <summary>Each block's <see cref="MarkerRecord"/>s.</summary>
    /// <param name="blocks">The markers.</param>
    /// <param name="released">What the first release saved for each block, if it is being redone.</param>
    public double[][] Test(MarkerBlock[] blocks, double[][]? released)
    {
        var scored = new ScoredBlock[blocks.Length];
        int threads = job.Backend.HostThreads;
        Threading.For(blocks.Length, threads, k =>
            scored[k] = Score(blocks[k], k, Math.Max(1, threads / blocks.Length), released?[k])
        );
        return Finish(scored);
    }

    /// <summary>
    /// All that needs no full fit. Several threads may call it at once, and during <see cref="Finish"/>.
    /// </summary>
    /// <param name="block">The markers.</param>
    /// <param name="turn">Successive turns go to successive devices.</param>
    /// <param name="threads">The host's threads for this block.</param>
    /// <param name="released">What the first release saved for it, if it is being redone.</param>
    public ScoredBlock Score(MarkerBlock block, int turn, int threads, double[]? released = null)
    {
        ScoreSums sums = multiplier.Multiply(block, turn, threads);
        double[] records = new double[block.Count * MarkerRecord.Length(effects)];
        var hits = new Hit?[block.Count];
        Threading.For(block.Count, threads, marker => hits[marker] = Score(sums, marker, records, released));
        return new(records, [.. hits.OfType<Hit>()]);
    }

    /// <summary>Refits the blocks' hits together, and gives each block's <see cref="MarkerRecord"/>s.</summary>
    public double[][] Finish(ScoredBlock[] blocks)
    {
        int workers = job.Backend.Workers;
        long affordable = RefitBudget / (sizeof(double) * (long)positions.Length);
        int together = (int)Math.Clamp(affordable, workers, RefitWaves * workers * job.Backend.WaveSize(1));
        foreach (Hit[] some in blocks.SelectMany(block => block.Hits).Chunk(together))
            Refit(some);
        return Array.ConvertAll(blocks, block => block.Records);
    }

    public void Dispose() => multiplier.Dispose();

    private static MarkerFit Infinite(MarkerRecord eventless) =>
        new(Ending.Unbounded, [eventless.Mean <= 1 ? double.NegativeInfinity : double.PositiveInfinity], []);

    /// <summary>NaN if the covariance is not positive.</summary>
    private static double WaldStatistic(MarkerFit fit)
    {
        var factor = new Cholesky(fit.Covariance, _ => 0);
        if (!Array.TrueForAll(factor.Pivots, pivot => pivot > 0))
            return double.NaN;
        return factor.Solve(fit.Effects).Select((value, a) => value * fit.Effects[a]).Sum();
    }

    /// <summary>Writes a marker's record. Null unless it needs a full fit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Hit? Score(ScoreSums sums, int marker, double[] records, double[]? released)
    {
        var record = new MarkerRecord(records, marker, effects);
        WriteCounts(record, sums, marker);
        if (TestOrSkip(record, sums, marker) is not { } score)
            return null;
        double needed = CarrierTest.EventsForScoreTest(score.Statistic);
        record.EffectiveEvents = tests.EffectiveEvents(sums, marker, score, needed);
        bool isEventless = IsEventless(record, sums, marker);
        if (released is not null && !isEventless && record.TakeReleasedWald(released, marker))
            return null;

        double unit = sums.Products.Unit[marker];
        record.SetFit(score.Reported, unit, refitted: false);
        record.SetP(LogTails.ChiSquare(score.Statistic, effects), PValueSource.Score);
        bool isWald = TakesWald(record) && !isEventless;
        CarrierTest? better = !isWald && record.EffectiveEvents < needed ? Better(sums, marker, score, record) : null;
        better?.Write(record, unit);
        bool isHit = isWald || record.NegLog10P >= refitFrom;
        if (!isHit && isEventless)
            record.SetFit(Infinite(record), unit, refitted: true);
        NoteIfDeniedWald(record);

        // A hit's estimate depends on its effective events, so a bound will not do for what a .bed file would have.
        if (isHit && sums.Block is DosageBlock)
            record.EffectiveEvents = tests.EffectiveEvents(sums, marker, score, double.PositiveInfinity);
        return isHit ? new(sums, marker, score, records, better) : null;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteCounts(MarkerRecord record, ScoreSums sums, int marker)
    {
        record.SetCounts(sums.Products, marker);
        bool hasCarriers = markers.IsGenotypes && record.Subjects > 0;
        record.CarrierEvents = hasCarriers
            ? events.Count(sums.Block, marker, 2 * record.Alleles.Frequency)
            : double.NaN;
    }

    /// <summary>The score test; or null, with the reason in the record.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MarkerScore? TestOrSkip(MarkerRecord record, ScoreSums sums, int marker)
    {
        MarkerNote note = multiplier.Filter(sums, marker);
        if (note != MarkerNote.None)
        {
            record.Skip(note);
            return null;
        }

        MarkerScore? score = tests.Test(sums, marker);
        if (score is null)
        {
            record.Skip(MarkerNote.NoInformation);
            return null;
        }

        if (score.Sandwich?.Units < LeastClusters && model.Sandwich!.Clusters is not null)
        {
            record.Skip(MarkerNote.TooFewClusters);
            return null;
        }

        return score;
    }

    private bool TakesWald(MarkerRecord record) =>
        options.Test == MarkerTest.Wald && (model.Sandwich is null || record.EffectiveEvents >= EventsForSandwichWald);

    private void NoteIfDeniedWald(MarkerRecord record)
    {
        if (options.Test == MarkerTest.Wald && !TakesWald(record) && record.Note == MarkerNote.None)
            record.Note = MarkerNote.TooFewEventsForWald;
    }

    /// <summary>
    /// Whether a Wald screen meets a genotype whose carriers have no event. Its estimate is infinite. A fit would chase
    /// that for long, and can end at a huge finite value, which rests only on the tiny means that stand in for missing
    /// calls.
    /// </summary>
    private bool IsEventless(MarkerRecord record, ScoreSums sums, int marker) =>
        TakesWald(record) && effects == 1 && record.CarrierEvents == 0 && sums.Block.IsHardCalls(marker);

    private CarrierTest Better(ScoreSums sums, int marker, MarkerScore score, MarkerRecord record)
    {
        Carriers carriers = finder.Find(sums.Block, sums.Products, marker);
        score = Relatives?.WithOwnFactor(score, carriers) ?? score;
        if (score.Sandwich is null)
            return new RatioTest(model, carriers, score, record.EffectiveEvents);
        return new SandwichTest(model, carriers, score, () => tests.Sandwich!.LogP(sums, marker, score.Sandwich));
    }

    private void Refit(Hit[] hits)
    {
        var starts = new MarkerStart[hits.Length];
        double[] largest = new double[hits.Length];
        Threading.For(hits.Length, job.Backend.HostThreads, k =>
        {
            (ScoreSums sums, int marker, MarkerScore score, _, _) = hits[k];
            double[] values = sums.Block.Centred(
                marker,
                positions,
                sums.Products.Mean[marker],
                sums.Products.Unit[marker]
            );
            largest[k] = Math.Abs(TensorPrimitives.MaxMagnitude<double>(values));
            TensorPrimitives.Multiply(values, 1 / largest[k], values);
            starts[k] = new(values, score.OneStep.Per(largest[k]), tests.NuisanceStep(sums, marker, score));
        });
        IReadOnlyList<MarkerFit> fits = model.Refit(starts);
        Threading.For(hits.Length, job.Backend.HostThreads, k => WriteRefit(hits[k], fits[k].Per(1 / largest[k])));
    }

    private void WriteRefit(Hit hit, MarkerFit full)
    {
        var record = new MarkerRecord(hit.Records, hit.Marker, effects);
        double unit = hit.Sums.Products.Unit[hit.Marker];
        double ofRelatives = Relatives?.FactorOf(finder.Find(hit.Sums.Block, hit.Sums.Products, hit.Marker)) ?? 1;
        full = full.WithVarianceTimes(tests.StrataFactor * ofRelatives);
        double statistic = full.Ending == Ending.Converged ? WaldStatistic(full) : 0;
        if (double.IsNaN(statistic))
            full = full with { Ending = Ending.Stalled };
        bool isEventless = IsEventless(record, hit.Sums, hit.Marker);
        if (TakesWald(record) && full.Ending == Ending.Converged && !isEventless)
        {
            record.SetP(LogTails.ChiSquare(statistic, effects), PValueSource.Wald);
        }
        else
        {
            CarrierTest better = hit.Better ?? Better(hit.Sums, hit.Marker, hit.Score, record);
            better.Write(record, unit, full);
        }

        if (TakesWald(record))
            record.SetFit(isEventless ? Infinite(record) : full, unit, refitted: true);
        NoteIfDeniedWald(record);
    }

    /// <summary>A block whose records lack only the full fits of its hits.</summary>
    internal sealed record ScoredBlock(double[] Records, Hit[] Hits);

    /// <summary>A marker that needs a full fit.</summary>
    internal sealed record Hit(ScoreSums Sums, int Marker, MarkerScore Score, double[] Records, CarrierTest? Better);
}
