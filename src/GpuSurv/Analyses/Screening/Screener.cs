using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>Tests every marker against one null model, a block at a time.</summary>
internal sealed class Screener
{
    private const long BlocksBudget = 192L << 20;
    private const long RefitBudget = 64L << 20;

    // After products in floats, a marker is redone if |z| is above 1.9, or if cancellation could spoil it.
    private const double RecheckStatistic = 3.6;
    private const double RecheckShare = 0.01;

    private readonly NullModel model;
    private readonly MarkerSet markers;
    private readonly ScreenOptions options;
    private readonly Job job;
    private readonly ScoreTests tests;
    private readonly SubjectVectors vectors;
    private readonly CarrierFinder finder;
    private readonly CarrierEvents events;
    private readonly int effects;
    private readonly double refitFrom;

    private Screener(NullModel model, int[] positions, MarkerSet markers, ScreenOptions options, Job job)
    {
        this.model = model;
        this.markers = markers;
        this.options = options;
        this.job = job;
        effects = model.Effects.Count;
        tests = new(model);
        bool inFloats = options.SinglePrecision && markers.IsPacked && job.Workspace is DeviceWorkspace;
        vectors = tests.Place(job.Workspace, markers.Subjects.Count, positions, inFloats);
        finder = new(markers.Subjects.Count, positions, model.Weights);
        events = new(model, markers.Subjects.Count, positions);
        refitFrom = !model.CanRefit
            ? double.PositiveInfinity
            : -Math.Log10(options.RefitBelow ?? Math.Max(1e-4, options.ErrorRate / markers.Count));
    }

    /// <summary>In rough multiply-adds.</summary>
    public static double Cost(MarkerSet markers, MarkerTest test = MarkerTest.Score) =>
        (double)markers.Count * markers.Subjects.Count * (test == MarkerTest.Wald ? 1000 : 4);

    public static ScreenResult Run(
        NullModel model,
        SubjectMatch match,
        MarkerSet markers,
        ScreenOptions options,
        Job job
    )
    {
        options.Check();
        if (!model.CanRefit && (options.Test == MarkerTest.Wald || options.RefitBelow > 0))
        {
            throw new InputException(
                $"The {model.Fit.Model} model has no full refits in a screen. "
                    + "Use the score test, and fit the hits one by one."
            );
        }
        if (match.Warning is { } warning)
            job.Warn(warning);
        var screener = new Screener(model, match.Of(model.Rows), markers, options, job);
        if (options.SinglePrecision && !screener.vectors.SinglePrecision)
            job.Warn("The products ran in double precision: single precision applies only to genotypes on a device.");
        var summary = new ScreenSummary(model, markers, options);
        using var reader = new BlockReader(markers);
        using Workspace host = new CpuBackend(1).Open();
        SubjectVectors? exact = screener.vectors.SinglePrecision
            ? screener.tests.Place(host, markers.Subjects.Count, screener.vectors.Positions)
            : null;
        int together = (int)
            Math.Clamp(BlocksBudget / (markers.BytesPerMarker * markers.BlockSize), 1, job.Backend.Workers);
        double[][] Test(int[] blocks, double[][]? released = null) =>
            screener.Test(reader.Take(blocks), released, exact, host);
        IEnumerable<double[]> results = job.Map("Markers", markers.Blocks, together, blocks => Test(blocks));
        foreach (double[] block in ReleasedBlocks.Correct(results, markers, screener.effects, together, Test, job))
            summary.Add(block);
        return summary.Finish(match.Counts, job);
    }

    /// <param name="blocks">The markers.</param>
    /// <param name="released">What the first release saved for each block, if it is being redone.</param>
    /// <param name="exact">The vectors in doubles, if the products are in floats.</param>
    /// <param name="host">Holds those.</param>
    private double[][] Test(MarkerBlock[] blocks, double[][]? released, SubjectVectors? exact, Workspace host)
    {
        double[][] records = Array.ConvertAll(blocks, block => new double[block.Count * MarkerRecord.Length(effects)]);
        var hits = new List<Hit>[blocks.Length];
        job.Backend.ForEach(blocks.Length, (k, workspace) =>
        {
            MarkerBlock block = blocks[k];
            MarkerSums sums = block.Multiply(vectors, workspace, Math.Max(1, job.Backend.Workers / blocks.Length));
            if (exact is not null)
                Recheck((GenotypeBlock)block, sums, exact, host);
            hits[k] = Score(block, sums, records[k], released?[k]);
        });
        int most = (int)
            Math.Clamp(
                RefitBudget / (sizeof(double) * (long)vectors.Positions.Length),
                job.Backend.Workers,
                8 * job.Backend.Workers * job.Backend.WaveSize(1)
            );
        foreach (Hit[] some in hits.SelectMany(list => list).Chunk(most))
            Refit(some);
        return records;
    }

    /// <summary>Replaces the sums of each marker that could matter with ones made in doubles.</summary>
    private void Recheck(GenotypeBlock block, MarkerSums sums, SubjectVectors exact, Workspace host)
    {
        bool Doubtful(int j) =>
            tests.Test(sums, j) is not { Statistic: < RecheckStatistic } score
            || score.Retained * sums.Squares(j)[0] < RecheckShare * sums.Called[j] * sums.Mean[j] * sums.Mean[j]
            || score.Retained < RecheckShare
            || Filter(sums, j, 1e-3) != MarkerNote.None
            || tests.EffectiveEvents(block, sums, j, vectors.Positions, 0)
                < 1.1 * RatioTest.EventsForScoreTest(score.Statistic);
        int[] doubtful = [.. Enumerable.Range(0, block.Count).Where(Doubtful)];
        MarkerSums again = block.Take(doubtful).Multiply(exact, host);
        foreach ((int place, int j) in doubtful.Index())
        {
            sums.Mean[j] = again.Mean[place];
            sums.Called[j] = again.Called[place];
            again.Linear(place).CopyTo(sums.Linear(j));
            again.Squares(place).CopyTo(sums.Squares(j));
            again.CalledTotals(place).CopyTo(sums.CalledTotals(j));
        }
    }

    private MarkerNote Filter(MarkerSums sums, int j, double margin = MarkerFiltering.Rounding) =>
        options.Filter.Judge(sums, j, vectors.Totals[0], markers.IsGenotypes, margin);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private List<Hit> Score(MarkerBlock block, MarkerSums sums, double[] records, double[]? released)
    {
        List<Hit> hits = [];
        for (int j = 0; j < block.Count; j++)
        {
            var record = new MarkerRecord(records, j, effects);
            record.Mean = sums.Called[j] > 0 ? sums.Mean[j] : double.NaN;
            record.Subjects = sums.Called[j];
            record.CarrierEvents =
                markers.IsGenotypes && sums.Called[j] > 0 ? events.Count(block, j, sums.Mean[j]) : double.NaN;
            MarkerNote note = Filter(sums, j);
            if (note != MarkerNote.None || tests.Test(sums, j) is not { } score)
            {
                record.Skip(note == MarkerNote.None ? MarkerNote.NoInformation : note);
                continue;
            }

            double needed = RatioTest.EventsForScoreTest(score.Statistic);
            record.EffectiveEvents = tests.EffectiveEvents(block, sums, j, vectors.Positions, needed);
            bool isWald = options.Test == MarkerTest.Wald && !IsEventless(record);
            if (released is not null && !IsEventless(record) && record.TakeReleasedWald(released, j))
                continue;
            record.SetFit(score.OneStep, sums.Unit[j], refitted: false);
            record.SetP(LogTails.ChiSquare(score.Statistic, effects), PValueSource.Score);
            RatioTest? ratio = !isWald && record.EffectiveEvents < needed ? Ratio(block, sums, j, score, record) : null;
            ratio?.Write(record, sums.Unit[j]);
            if (isWald || record.NegLog10P >= refitFrom)
                hits.Add(new(block, sums, j, score, records, ratio));
            else if (IsEventless(record))
                record.SetFit(Infinite(record), sums.Unit[j], refitted: true);
        }

        return hits;
    }

    /// <summary>
    /// Whether a Wald screen meets a genotype whose carriers have no event. Its estimate is infinite. A fit would chase
    /// that for long, and can end at a huge finite value, which rests only on the tiny means that stand in for missing
    /// calls.
    /// </summary>
    private bool IsEventless(MarkerRecord record) =>
        options.Test == MarkerTest.Wald && effects == 1 && markers.IsPacked && record.CarrierEvents == 0;

    private static MarkerFit Infinite(MarkerRecord eventless) =>
        new(Ending.Unbounded, [eventless.Mean <= 1 ? double.NegativeInfinity : double.PositiveInfinity], []);

    private RatioTest Ratio(MarkerBlock block, MarkerSums sums, int j, MarkerScore score, MarkerRecord record) =>
        new(model, finder.Find(block, sums, j), score, record.EffectiveEvents);

    private void Refit(Hit[] hits)
    {
        var starts = new MarkerStart[hits.Length];
        double[] reaches = new double[hits.Length];
        Threading.For(hits.Length, job.Backend.Workers, k =>
        {
            (MarkerBlock block, MarkerSums sums, int j, MarkerScore score, _, _) = hits[k];
            double[] values = block.Centred(j, vectors.Positions, sums.Mean[j], sums.Unit[j]);
            reaches[k] = Math.Abs(TensorPrimitives.MaxMagnitude<double>(values));
            TensorPrimitives.Multiply(values, 1 / reaches[k], values);
            starts[k] = new(values, score.OneStep.Per(reaches[k]), tests.NuisanceStep(sums, j, score));
        });
        IReadOnlyList<MarkerFit> fits = model.Refit(starts);
        Threading.For(hits.Length, job.Backend.Workers, k => Write(hits[k], fits[k].Per(1 / reaches[k])));
    }

    private void Write(Hit hit, MarkerFit full)
    {
        var record = new MarkerRecord(hit.Records, hit.Marker, effects);
        double unit = hit.Sums.Unit[hit.Marker];
        double statistic = full.Ending == Ending.Converged ? Wald(full) : 0;
        full = double.IsNaN(statistic) ? full with { Ending = Ending.Stalled } : full;
        if (options.Test == MarkerTest.Wald && full.Ending == Ending.Converged && !IsEventless(record))
            record.SetP(LogTails.ChiSquare(statistic, effects), PValueSource.Wald);
        else
            (hit.Ratio ?? Ratio(hit.Block, hit.Sums, hit.Marker, hit.Score, record)).Write(record, unit, full);
        if (options.Test == MarkerTest.Wald)
            record.SetFit(IsEventless(record) ? Infinite(record) : full, unit, refitted: true);
    }

    /// <summary>NaN if the covariance is not positive.</summary>
    private static double Wald(MarkerFit fit)
    {
        var factor = new Cholesky(fit.Covariance, _ => 0);
        return Array.TrueForAll(factor.Pivots, pivot => pivot > 0)
            ? factor.Solve(fit.Effects).Select((value, a) => value * fit.Effects[a]).Sum()
            : double.NaN;
    }

    private sealed record Hit(
        MarkerBlock Block,
        MarkerSums Sums,
        int Marker,
        MarkerScore Score,
        double[] Records,
        RatioTest? Ratio
    );
}
