using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>Tests every marker against one null model, a block at a time.</summary>
internal sealed class Screener
{
    private const long BlocksBudget = 192L << 20, RefitBudget = 64L << 20;

    // After products in floats, a marker is redone if its statistic is this near the tail, or if cancellation could spoil it.
    private const double RecheckStatistic = 0.9 * ScoreTests.TailStatistic, RecheckShare = 0.01;

    private readonly NullModel model;
    private readonly MarkerSet markers;
    private readonly ScreenOptions options;
    private readonly Job job;
    private readonly ScoreTests tests;
    private readonly SubjectVectors vectors;
    private readonly int effects;
    private readonly double refitFrom;

    private Screener(NullModel model, int[] positions, MarkerSet markers, ScreenOptions options, Job job)
    {
        (this.model, this.markers, this.options, this.job, effects) = (model, markers, options, job, model.Effects.Count);
        tests = new(model);
        vectors = tests.Place(job.Workspace, markers.Subjects.Count, positions, options.SinglePrecision && markers.IsPacked && job.Workspace is DeviceWorkspace);
        refitFrom = !model.CanRefit ? double.PositiveInfinity
            : options.Test == MarkerTest.Wald ? -1
            : -Math.Log10(options.RefitBelow ?? Math.Max(1e-4, options.ErrorRate / markers.Count));
    }

    /// <summary>In rough multiply-adds.</summary>
    public static double Cost(MarkerSet markers, MarkerTest test = MarkerTest.Score) => (double)markers.Count * markers.Subjects.Count * (test == MarkerTest.Wald ? 1000 : 4);

    public static ScreenResult Run(NullModel model, SubjectMatch match, MarkerSet markers, ScreenOptions options, Job job)
    {
        options.Check();
        if (!model.CanRefit && (options.Test == MarkerTest.Wald || options.RefitBelow > 0))
            throw new InputException($"The {model.Fit.Model} model has no full refits in a screen. Use the score test, and fit the hits one by one.");
        if (match.Warning is { } warning)
            job.Warn(warning);
        var screener = new Screener(model, match.Of(model.Rows), markers, options, job);
        if (options.SinglePrecision && !screener.vectors.SinglePrecision)
            job.Warn("The products ran in double precision: single precision applies only to genotypes on a device.");
        var summary = new ScreenSummary(model, markers, options);
        using var reader = new BlockReader(markers);
        using Workspace host = new CpuBackend(1).Open();
        SubjectVectors? exact = screener.vectors.SinglePrecision ? screener.tests.Place(host, markers.Subjects.Count, screener.vectors.Positions) : null;
        int together = (int)Math.Clamp(BlocksBudget / (markers.BytesPerMarker * markers.BlockSize), 1, job.Backend.Workers);
        foreach (double[] block in job.Map("Markers", markers.Blocks, together, blocks => screener.Test(reader.Take(blocks), exact, host)))
            summary.Add(block);
        return summary.Finish(match.Counts, job);
    }

    private double[][] Test(MarkerBlock[] blocks, SubjectVectors? exact, Workspace host)
    {
        double[][] records = Array.ConvertAll(blocks, block => new double[block.Count * MarkerRecord.Length(effects)]);
        var hits = new List<Hit>[blocks.Length];
        job.Backend.ForEach(blocks.Length, (k, workspace) =>
        {
            MarkerBlock block = blocks[k];
            MarkerSums sums = block.Multiply(vectors, workspace, Math.Max(1, job.Backend.Workers / blocks.Length));
            if (exact is not null)
                Recheck((GenotypeBlock)block, sums, exact, host);
            hits[k] = Score(block, sums, records[k]);
        });
        int most = (int)Math.Clamp(RefitBudget / (sizeof(double) * (long)vectors.Positions.Length), job.Backend.Workers, 8 * job.Backend.Workers * job.Backend.WaveSize(1));
        foreach (Hit[] some in hits.SelectMany(list => list).Chunk(most))
            Refit(some);
        return records;
    }

    /// <summary>Replaces the sums of each marker that could matter with ones made in doubles.</summary>
    private void Recheck(GenotypeBlock block, MarkerSums sums, SubjectVectors exact, Workspace host)
    {
        bool Doubtful(int j) => tests.Test(sums, j) is not { Statistic: < RecheckStatistic } score
            || score.Retained * sums.Squares(j)[0] < RecheckShare * sums.Called[j] * sums.Mean[j] * sums.Mean[j] || score.Retained < RecheckShare
            || Filter(sums, j, 1e-3) != MarkerNote.None;
        int[] doubtful = [.. Enumerable.Range(0, block.Count).Where(Doubtful)];
        MarkerSums again = block.Take(doubtful).Multiply(exact, host);
        foreach ((int place, int j) in doubtful.Index())
        {
            (sums.Mean[j], sums.Called[j]) = (again.Mean[place], again.Called[place]);
            again.Linear(place).CopyTo(sums.Linear(j));
            again.Squares(place).CopyTo(sums.Squares(j));
        }
    }

    private MarkerNote Filter(MarkerSums sums, int j, double margin = MarkerFilter.Rounding) => options.Filter.Judge(sums, j, vectors.Totals[0], markers.IsGenotypes, margin);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private List<Hit> Score(MarkerBlock block, MarkerSums sums, double[] records)
    {
        List<Hit> hits = [];
        for (int j = 0; j < block.Count; j++)
        {
            var record = new MarkerRecord(records, j, effects);
            (record.Mean, record.Subjects) = (sums.Called[j] > 0 ? sums.Mean[j] : double.NaN, sums.Called[j]);
            MarkerNote note = Filter(sums, j);
            if (note != MarkerNote.None || tests.Test(sums, j) is not { } score)
            {
                record.Skip(note == MarkerNote.None ? MarkerNote.NoInformation : note);
                continue;
            }

            record.SetFit(score.OneStep, sums.Unit[j], refitted: false);
            if (tests.NeedsSaddlepoint(score))
                record.SetP(tests.SaddlepointLogP(block, sums, j, score, vectors.Positions), PValueSource.Saddlepoint);
            else
                record.SetP(LogTails.ChiSquare(score.Statistic, effects), PValueSource.Score);
            if (record.NegLog10P >= refitFrom)
                hits.Add(new(block, sums, j, score, records));
        }

        return hits;
    }

    private void Refit(Hit[] hits)
    {
        var starts = new MarkerStart[hits.Length];
        double[] reaches = new double[hits.Length];
        Threading.For(hits.Length, job.Backend.Workers, k =>
        {
            (MarkerBlock block, MarkerSums sums, int j, MarkerScore score, _) = hits[k];
            double[] values = block.Centred(j, vectors.Positions, sums.Mean[j], sums.Unit[j]);
            reaches[k] = Math.Abs(TensorPrimitives.MaxMagnitude<double>(values));
            TensorPrimitives.Multiply(values, 1 / reaches[k], values);
            starts[k] = new(values, score.OneStep.Per(reaches[k]), tests.NuisanceStep(sums, j, score));
        });
        foreach ((int k, MarkerFit fit) in model.Refit(starts).Index())
        {
            var record = new MarkerRecord(hits[k].Records, hits[k].Marker, effects);
            double statistic = fit.Ending == Ending.Converged ? Wald(fit) : 0;
            record.SetFit(double.IsNaN(statistic) ? fit with { Ending = Ending.Stalled } : fit, reaches[k] * hits[k].Sums.Unit[hits[k].Marker], refitted: true);
            if (options.Test == MarkerTest.Wald && record.Note == MarkerNote.None)
                record.SetP(LogTails.ChiSquare(statistic, effects), PValueSource.Wald);
        }
    }

    /// <summary>NaN if the covariance is not positive.</summary>
    private static double Wald(MarkerFit fit)
    {
        var factor = new Cholesky(fit.Covariance, _ => 0);
        return Array.TrueForAll(factor.Pivots, pivot => pivot > 0) ? factor.Solve(fit.Effects).Select((value, a) => value * fit.Effects[a]).Sum() : double.NaN;
    }

    private sealed record Hit(MarkerBlock Block, MarkerSums Sums, int Marker, MarkerScore Score, double[] Records);
}
