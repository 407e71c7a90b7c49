using System.Numerics.Tensors;
using GpuSurv.Analyses.Screening;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

/// <summary>
/// The level of the default test for rare imputed markers, of which everyone has a trace. GPUSURV_FUZZ_ROUNDS sets the
/// number of cohorts.
/// </summary>
public class RareDosageLevelTests(ITestOutputHelper output)
{
    private const int Subjects = 4000;
    private const int MarkersPerCohort = 100_000;

    // The subjects' dosages are independent, so every window of one long row is a null marker.
    private const int RowLength = Subjects + 4 * MarkersPerCohort;

    // One in so many of the markers within this |z| is screened, and counts for all of them.
    private const int Thinning = 200;
    private const double Ordinary = 2;

    /// <summary>A cohort gives 100 rejections at 1e-3, with a standard error of about 12.</summary>
    [Theory]
    [InlineData("piecewise", 0.05, 6, 25, 0.8)]
    [InlineData("piecewise", 0.05, 6, 25, 0.3)]
    [InlineData("piecewise", 0.6, 1, 10, 0.6)]
    public void Null_markers_keep_their_level(string model, double events, int visits, int copies, double quality)
    {
        var study = new RareMarkerStudy(model, events, visits) { Subjects = Subjects };
        int cohorts = Fuzz.Rounds(1);
        (double NegLog10P, int Count)[] tests =
        [
            .. Enumerable.Range(1, cohorts).SelectMany(seed => ScreenNulls(study, seed, copies, quality)),
        ];
        double Excess(int digits) =>
            tests.Where(test => test.NegLog10P >= digits).Sum(test => test.Count)
            * double.Exp10(digits)
            / tests.Sum(test => test.Count);
        output.WriteLine($"Rejections over the nominal number: {Excess(3):F2} at 1e-3, {Excess(4):F2} at 1e-4");
        Assert.InRange(Excess(3), 0.6, 1.4);
    }

    private static IEnumerable<(double, int)> ScreenNulls(RareMarkerStudy study, int seed, int copies, double quality)
    {
        Cohort cohort = study.Draw(seed);
        using var job = new Job(new CpuBackend(1));
        NullModel model = study.FitNull(cohort, job);
        double[] residuals = BySubject(model, model.Residuals(0));
        double[] curvature = BySubject(model, model.Curvature(0, 0));
        ushort[] cells = ImputedMarkers.Draw(new(seed), RowLength, copies / (2.0 * Subjects), quality, trace: 0.003);
        double[] values = Array.ConvertAll(cells, cell => (double)cell / DosageBlock.UsualSteps);
        double[] squares = Array.ConvertAll(values, value => value * value);
        List<ReadOnlyMemory<ushort>> kept = [];
        List<int> counts = [];
        for (int marker = 0; marker < MarkersPerCohort; marker++)
        {
            int start = marker * ((RowLength - Subjects) / MarkersPerCohort);
            double score = TensorPrimitives.Dot<double>(values.AsSpan(start, Subjects), residuals);
            double information = TensorPrimitives.Dot<double>(squares.AsSpan(start, Subjects), curvature);
            bool isOrdinary = score * score < Ordinary * Ordinary * information;
            if (isOrdinary && marker % Thinning != 0)
                continue;
            kept.Add(cells.AsMemory(start, Subjects));
            counts.Add(isOrdinary ? Thinning : 1);
        }

        var set = new ImputedMarkers(kept);
        ScreenOptions options = Screens.On(BackendKind.Cpu) with { RefitBelow = 1e-4 };
        ScreenResult result = Screener.Run(model, new(cohort.Ids, set), set, options, job);
        return [.. result.Markers.Select(row => row.NegLog10P).Zip(counts).Where(test => !double.IsNaN(test.First))];
    }

    private static double[] BySubject(NullModel model, double[] byRow)
    {
        double[] spread = new double[Subjects];
        foreach ((int row, int subject) in model.Rows.Index())
            spread[subject] = byRow[row];
        return spread;
    }
}
