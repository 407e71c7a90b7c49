using GpuSurv.Engine.Markers;

namespace GpuSurv.Tests;

public class DosageScreenTests
{
    private const int Subjects = 600;

    [Theory]
    [InlineData("piecewise", "", MarkerTest.Score)]
    [InlineData("piecewise", "weighted entry", MarkerTest.Wald)]
    [InlineData("weibull", "strata offset cutoff", MarkerTest.Score)]
    [InlineData("piecewise", "strata clusters sampled", MarkerTest.Score)]
    [InlineData("piecewise", "history", MarkerTest.Score)]
    [InlineData("cox", "cut", MarkerTest.Score)]
    public void Dosages_give_what_the_same_values_give_in_doubles(string model, string features, MarkerTest test)
    {
        Cohort cohort = StudyCases.Cohort(Subjects, features);
        ScreenOptions options = Options(BackendKind.Cpu) with { Model = StudyCases.Model(model), Test = test };
        ReadOnlyMemory<ushort>[] rows = Rows(12, steps: 255);
        ScreenResult packed = Screens.Run(cohort, new ImputedMarkers(rows, 255), options);
        ScreenResult plain = Screens.Run(cohort, new ImputedMarkers(rows, 255) { InDoubles = true }, options);
        Assert.Equal(rows.Length, packed.Tested);
        Assert.Equal(plain.Markers.Select(Kind), packed.Markers.Select(Kind));
        Cohorts.AssertClose(plain.Numbers(), packed.Numbers(), 1e-3);
    }

    [Theory]
    [InlineData(MarkerTest.Score)]
    [InlineData(MarkerTest.Wald)]
    public void Hard_calls_among_dosages_are_tested_as_in_a_bed_file(MarkerTest test)
    {
        Cohort cohort = new RareMarkerStudy("piecewise", 0.1, 3) { Subjects = Subjects }.Draw(1);
        var calls = new SimulatedGenotypes(Subjects, 40, 2, 0.003, 0.15, 0.01);
        ushort Cell(double copies) => double.IsNaN(copies) ? DosageBlock.Missing : (ushort)copies;
        ReadOnlyMemory<ushort> Row(int j) => Array.ConvertAll(calls.Column(j), Cell);
        var dosages = new ImputedMarkers([.. Enumerable.Range(0, calls.Count).Select(Row)], steps: 1);
        ScreenOptions options = Options(BackendKind.Cpu) with { Test = test, RefitBelow = 0.3 };
        ScreenResult expected = Screens.Run(cohort, calls, options);
        ScreenResult actual = Screens.Run(cohort, dosages, options);
        Assert.Contains(expected.Markers, row => row.CarrierEvents == 0);
        Assert.Equal(expected.Markers.Select(Kind), actual.Markers.Select(Kind));
        Cohorts.AssertClose(expected.Numbers(), actual.Numbers(), 1e-5);
    }

    [Theory]
    [InlineData("piecewise", 0.05, 6)]
    [InlineData("piecewise", 0.6, 1)]
    [InlineData("po", 0.1, 3)]
    public void Traces_of_a_rare_allele_count_nearly_as_carriers_do(string model, double events, int visits)
    {
        var study = new RareMarkerStudy(model, events, visits) { Subjects = 2000, Carriers = 12 };
        Cohort cohort = study.Draw(3, effect: 2.5);
        var random = new Random(3);
        ushort[][] rows =
        [
            .. Enumerable.Range(0, 20).Select(_ => ImputedMarkers.Draw(random, 2000, 0.003, 0.6, 0.005)),
        ];
        rows[0].AsSpan(0, study.Carriers).Fill(DosageBlock.UsualSteps);
        ReadOnlyMemory<ushort>[] cells = Array.ConvertAll(rows, row => (ReadOnlyMemory<ushort>)row);
        ScreenOptions options = Options(BackendKind.Cpu) with { Model = study.EventModel(), RefitBelow = 0 };
        ScreenResult rough = Screens.Run(cohort, new ImputedMarkers(cells), options);
        ScreenResult exact = Screens.Run(cohort, new ImputedMarkers(cells) { InDoubles = true }, options);
        Assert.All(rough.Markers, row => Assert.Equal(PValueSource.Saddlepoint, row.Source));
        Assert.True(exact.Markers.First().NegLog10P > 2);
        Cohorts.AssertClose(exact.Markers.Select(Estimate), rough.Markers.Select(Estimate), 0.01);

        // That is 7% in p. It is approached only where the carriers have no event, so that the maximum lies far out.
        Cohorts.AssertClose(exact.Numbers(), rough.Numbers(), 0.03);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void No_bit_depends_on_the_threads_or_the_blocks(BackendKind kind)
    {
        Cohort cohort = StudyCases.Cohort(Subjects, "strata");
        ReadOnlyMemory<ushort>[] rows = Rows(60);
        double[] Numbers(int threads, int blockMarkers) =>
            Screens
                .Run(cohort, new ImputedMarkers(rows) { BlockMarkers = blockMarkers }, Options(kind, threads))
                .Numbers();
        double[] alone = Numbers(1, 60);
        Assert.Equal(alone, Numbers(3, 7));
        Assert.Equal(alone, Numbers(1, 7));
    }

    [Theory]
    [InlineData(false, "")]
    [InlineData(false, "strata clusters sampled")]
    [InlineData(true, "weighted")]
    public void A_device_multiplies_in_floats_and_leaves_the_possible_hits_exact(bool inDoubles, string features)
    {
        Cohort cohort = StudyCases.Cohort(Subjects, features);
        var markers = new ImputedMarkers(Rows(150)) { InDoubles = inDoubles };
        ScreenOptions options = Options(BackendKind.OpenCL) with { RefitBelow = 0 };
        ScreenResult floats = Screens.Run(cohort, markers, options);
        ScreenResult doubles = Screens.Run(cohort, markers, Options(BackendKind.Cpu) with { RefitBelow = 0 });
        Assert.Equal(doubles.Markers.Select(Kind), floats.Markers.Select(Kind));
        foreach ((MarkerResult exact, MarkerResult rough) in doubles.Markers.Zip(floats.Markers))
            Cohorts.AssertClose([exact.NegLog10P], [rough.NegLog10P], exact.NegLog10P > 1.3 ? 1e-6 : 1e-4);
    }

    [Theory]
    [InlineData(BackendKind.Cpu, null)]
    [InlineData(BackendKind.OpenCL, null)]
    [InlineData(BackendKind.OpenCL, 9)]
    public void Selection_among_dosages_is_that_among_the_same_values_in_doubles(BackendKind kind, int? keep)
    {
        Cohort cohort = StudyCases.Cohort(Subjects, "weighted");
        ReadOnlyMemory<ushort>[] rows = Rows(70);
        FitResult Select(BackendKind backend, bool inDoubles) =>
            Survival.SelectMarkers(
                cohort,
                new ImputedMarkers(rows) { InDoubles = inDoubles, BlockMarkers = 30 },
                new()
                {
                    Backend = TestBackends.Require(backend),
                    Threads = 1,
                    Lambdas = [0.03],
                },
                new() { Keep = keep },
                cancellation: TestContext.Current.CancellationToken
            );
        FitResult expected = Select(BackendKind.Cpu, inDoubles: true);
        FitResult actual = Select(kind, inDoubles: false);
        Assert.InRange(expected.SelectedMarkers!.Count, 3, 40);
        Assert.Equal(expected.Coefficients.Select(c => c.Name), actual.Coefficients.Select(c => c.Name));
        Cohorts.AssertClose(expected.Estimates(), actual.Estimates(), 1e-5);
    }

    private static double Estimate(MarkerResult row) => row.Estimates[0];

    private static ScreenOptions Options(BackendKind kind, int threads = 1) =>
        Screens.On(kind) with
        {
            Threads = threads,
            RefitBelow = 0.1,
            Filter = new() { MinAlleleCount = 1 },
        };

    private static (MarkerNote, PValueSource, bool, bool, double) Kind(MarkerResult row) =>
        (row.Note, row.Source, row.Refitted, row.Penalized, Math.Round(row.CarrierEvents, 6));

    /// <summary>Common and rare, on either side, and every other one with missing dosages.</summary>
    private static ReadOnlyMemory<ushort>[] Rows(int count, int steps = DosageBlock.UsualSteps)
    {
        var random = new Random(count);
        double[] frequencies = [0.3, 0.01, 0.99, 0.6, 0.05];
        ReadOnlyMemory<ushort> Row(int j) =>
            ImputedMarkers.Draw(random, Subjects, frequencies[j % frequencies.Length], 0.8, 0, j % 2 * 0.02, steps);
        return [.. Enumerable.Range(0, count).Select(Row)];
    }
}
