namespace GpuSurv.Tests;

/// <summary>Short forms for the tests of strata, offsets and clusters under a free baseline.</summary>
internal static class StepFits
{
    public static FitOptions Options(string transform = "ph") =>
        new()
        {
            Model = TransformationTests.Model(transform),
            Backend = BackendKind.Cpu,
            Threads = 1,
        };

    public static T[] ByRow<T>(this Cohort cohort, Func<int, T> value) =>
        [.. Enumerable.Range(0, cohort.Count).Select(value)];

    /// <summary>The rows twice over, the second time in the same order after the first.</summary>
    public static Cohort Twice(this Cohort cohort) =>
        cohort.Take(Enumerable.Range(0, 2 * cohort.Count).Select(row => row % cohort.Count));

    /// <summary>Gives each id the covariate z, which changes once.</summary>
    public static Cohort WithChangingCovariate(this Cohort cohort)
    {
        string[] ids = [.. cohort.Ids!.Distinct()];
        double[] starts = [.. ids.Select(_ => 0.0), .. ids.Select((_, k) => 0.2 + k % 7 * 0.15)];
        var values = new Covariate("z", [.. starts.Select((_, k) => Math.Sin(k))]);
        return cohort with { History = new([.. ids, .. ids], starts, [values]) };
    }

    public static double[] Errors(FitResult fit) => [.. fit.Coefficients.Select(c => c.StandardError!.Value)];

    public static double SurvivalAt(FitResult fit, double time, params Covariate[] subject) =>
        fit.Predict(subject, new() { Times = [time] }).Subjects[0].Survival[0].Estimate;

    public static void AssertWarns(string words, IEnumerable<string> warnings) =>
        Assert.Contains(warnings, warning => warning.Contains(words, StringComparison.Ordinal));

    public static void AssertRefused(string words, Func<object> analysis) =>
        Assert.Contains(words, Assert.Throws<InputException>(analysis).Message, StringComparison.Ordinal);
}
