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

    // It is redone if its information is less than this share of the terms that cancelled to give it.
    private const double RecheckShare = 0.01;

    // It is redone this close to a filter's limit, and to having too few events for its score test.
    private const double FilterMargin = 1e-3;
    private const double EventsMargin = 1.1;

    private readonly ScoreTests tests;
    private readonly MarkerFilter filter;
    private readonly bool isGenotypes;
    private readonly SubjectVectors vectors;
    private readonly Workspace host = new CpuBackend(1).Open();

    // The vectors in doubles on the host, if the products are in floats.
    private readonly SubjectVectors? exact;

    public BlockMultiplier(ScoreTests tests, MarkerSet markers, ScreenOptions options, Job job)
    {
        this.tests = tests;
        filter = options.Filter;
        isGenotypes = markers.IsGenotypes;
        bool inFloats = options.SinglePrecision && markers.IsPacked && job.Workspace is DeviceWorkspace;
        if (options.SinglePrecision && !inFloats)
            job.Warn("The products ran in double precision: single precision applies only to genotypes on a device.");
        vectors = tests.Place(job.Workspace, markers.Subjects.Count, inFloats);
        exact = inFloats ? tests.Place(host, markers.Subjects.Count) : null;
    }

    /// <summary>The sums are whole for the markers that pass the filter.</summary>
    public ScoreSums Multiply(MarkerBlock block, Workspace workspace, int threads)
    {
        ScoreSums sums = tests.Multiply(block, vectors, workspace, threads);
        sums.Products.CountAlleles(block);
        IEnumerable<int> all = Enumerable.Range(0, block.Count);
        tests.Complete(sums, all.Where(marker => Filter(sums, marker) == MarkerNote.None), threads);
        if (exact is null)
            return sums;

        int[] doubtful = [.. all.Where(marker => IsDoubtful(sums, marker))];
        MarkerSums again = block.Take(doubtful).Multiply(exact, host);
        foreach ((int place, int marker) in doubtful.Index())
            again.CopyTo(place, sums.Products, marker);
        tests.Complete(sums, doubtful, threads);
        return sums;
    }

    /// <summary>Why a marker is left out, if it is.</summary>
    public MarkerNote Filter(ScoreSums sums, int marker, double margin = MarkerFiltering.Rounding) =>
        filter.Judge(sums.Products, marker, vectors.Totals[0], isGenotypes, margin);

    public void Dispose() => host.Dispose();

    private bool IsDoubtful(ScoreSums sums, int marker)
    {
        if (Filter(sums, marker, FilterMargin) != MarkerNote.None)
            return true;
        if (tests.Test(sums, marker) is not { Statistic: < RecheckStatistic } score)
            return true;
        MarkerSums products = sums.Products;
        double cancelled = RecheckShare * products.Called[marker] * products.Mean[marker] * products.Mean[marker];
        if (score.Retained < RecheckShare || score.Retained * products.Squares(marker)[0] < cancelled)
            return true;
        double events = tests.EffectiveEvents(sums, marker, score, enough: 0);
        return events < EventsMargin * CarrierTest.EventsForScoreTest(score.Statistic);
    }
}
