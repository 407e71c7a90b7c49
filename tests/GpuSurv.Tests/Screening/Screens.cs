namespace GpuSurv.Tests;

/// <summary>Cohorts and markers for the tests of screens.</summary>
internal static class Screens
{
    public static ScreenOptions On(BackendKind kind) => new() { Backend = TestBackends.Require(kind), Threads = 1 };

    public static ScreenResult Run(Cohort cohort, MarkerSet markers, ScreenOptions? options = null) =>
        Survival.Screen(cohort, markers, options ?? On(BackendKind.Cpu), null, TestContext.Current.CancellationToken);

    /// <summary>Names the rows as simulated genotypes do, but backwards.</summary>
    public static Cohort Named(this Cohort cohort) =>
        cohort with
        {
            Ids = [.. Enumerable.Range(0, cohort.Count).Select(i => $"s{cohort.Count - 1 - i}")],
        };

    /// <summary>The cohort with some markers as covariates, a missing call taking the weighted mean.</summary>
    public static Cohort With(this Cohort cohort, SimulatedGenotypes markers, IEnumerable<int> which) =>
        which.Aggregate(cohort, (grown, j) =>
        {
            double[] column = markers.Column(j),
                values = [.. cohort.Ids!.Select(id => column[int.Parse(id[1..], null)])];
            var called = values
                .Select((value, i) => (Value: value, Weight: cohort.Weights?[i] ?? 1))
                .Where(each => !double.IsNaN(each.Value))
                .ToList();
            double mean = called.Sum(each => each.Value * each.Weight) / called.Sum(each => each.Weight);
            return grown.With($"rs{j}", i => double.IsNaN(values[i]) ? mean : values[i]);
        });

    public static MarkerSet Table(Cohort cohort, params Func<int, double>[] markers) =>
        MarkerSet.FromColumns(
            cohort.Ids!,
            [
                .. markers.Select(
                    (value, j) => new Covariate($"m{j}", [.. Enumerable.Range(0, cohort.Count).Select(value)])
                ),
            ]
        );

    public static double[] Numbers(this ScreenResult result) =>
        [
            .. result.Markers.SelectMany(row =>
                new[] { row.Estimates[0], row.StandardErrors[0], row.NegLog10P, row.Mean, row.Subjects, (int)row.Note }
            ),
        ];
}
