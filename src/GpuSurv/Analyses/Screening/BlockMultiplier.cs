using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// Makes the sums of a screen's blocks. After products in floats, it redoes in doubles each marker that could matter.
/// </summary>
internal sealed class BlockMultiplier : IDisposable
{
    // A marker is redone from |z| = 1.9, a little before it is nominally significant.
    private const double RecheckStatistic = 3.6;

    // It is redone this close to a filter's limit, and to having too few events for its score test.
    private const double FilterMargin = 1e-3;
    private const double EventsMargin = 1.1;

    private readonly ScoreTests tests;
    private readonly MarkerFilter filter;
    private readonly bool isGenotypes;
    private readonly SubjectVectors vectors;
    private readonly Workspace host = new CpuBackend(1).Open();
    private readonly BlockFeeder feeder;

    // The vectors in doubles on the host, if the products are in floats.
    private readonly SubjectVectors? exact;

    public BlockMultiplier(ScoreTests tests, MarkerSet markers, ScreenOptions options, Job job)
    {
        this.tests = tests;
        filter = options.Filter;
        isGenotypes = markers.IsGenotypes;
        Backend backend = job.Backend;
        if (options.SinglePrecision && !backend.UsesFloats)
            job.Warn("The products ran in double precision: single precision applies only on a device.");
        vectors = tests.Place(job.Workspace, markers.Subjects.Count, backend.UsesFloats);
        exact = backend.UsesFloats ? tests.Place(host, markers.Subjects.Count) : null;
        feeder = new(backend);
    }

    /// <summary>The sums are whole for the markers that pass the filter. Several threads may call it at once.</summary>
    /// <param name="block">The markers.</param>
    /// <param name="turn">Successive turns go to successive devices.</param>
    /// <param name="threads">The host's threads for this block.</param>
    public ScoreSums Multiply(MarkerBlock block, int turn, int threads)
    {
        ScoreSums sums = feeder.With(block, turn, threads, workspace =>
            tests.Multiply(block, vectors, workspace, threads)
        );
        sums.Products.CountAlleles(block);
        IEnumerable<int> all = Enumerable.Range(0, block.Count);
        tests.Complete(sums, all.Where(marker => Filter(sums, marker) == MarkerNote.None), threads);
        if (exact is not null)
            tests.Redo(sums, [.. all.Where(marker => IsDoubtful(sums, marker))], exact, host, threads);
        return sums;
    }

    /// <summary>Why a marker is left out, if it is.</summary>
    public MarkerNote Filter(ScoreSums sums, int marker, double margin = MarkerFiltering.Rounding) =>
        filter.Judge(sums.Products, marker, vectors.Totals[0], isGenotypes, margin);

    public void Dispose()
    {
        host.Dispose();
        feeder.Dispose();
    }

    private bool IsDoubtful(ScoreSums sums, int marker)
    {
        if (Filter(sums, marker, FilterMargin) != MarkerNote.None)
            return true;
        if (tests.Test(sums, marker) is not { Statistic: < RecheckStatistic } score || !sums.FloatsServe(marker, score))
            return true;
        double enough = EventsMargin * CarrierTest.EventsForScoreTest(score.Statistic);
        return tests.EffectiveEvents(sums, marker, score, enough) < enough;
    }
}
