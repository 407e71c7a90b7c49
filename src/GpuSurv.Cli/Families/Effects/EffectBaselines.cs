namespace GpuSurv.Cli;

/// <summary>The baselines of a mixed or panel model, with random effects of zero.</summary>
internal static class EffectBaselines
{
    /// <summary>More steps than this cannot be told apart in a chart.</summary>
    private const int MostSteps = 600;

    public static BaselineTable Table { get; } = new(["type", "time", "lambda_at_means"], Rows);

    public static ReportSection Section(RandomEffectsFit model)
    {
        string measure = model.CountsEvents ? "Expected events" : "Chance of no event";
        var heights = new Axis(measure) { Min = 0, Max = model.CountsEvents ? null : 1 };
        var chart = new Chart($"{measure} over time", new Axis("Time") { Min = 0 }, heights);
        foreach ((int type, StepBaseline baseline) in model.BaselinesAtMeans.Index())
            chart.Steps(Corners(model, baseline), Pen.Series(type, model.Types.Count > 1 ? model.Types[type] : null));
        const string Caption =
            "With the covariates at their means and random effects of zero. "
            + "This is a typical subject, not the population's average.";
        return new("Baseline", chart.ToHtml(), Html.Caption(Caption));
    }

    private static IEnumerable<(double Time, double Height)> Corners(RandomEffectsFit model, StepBaseline baseline)
    {
        int stride = 1 + baseline.Times.Count / MostSteps;
        double[] times = [0, .. baseline.Times.Where((_, jump) => jump % stride == 0), model.LastVisit];
        double Height(double time) =>
            model.CountsEvents ? baseline.CumulativeHazard(time) : Math.Exp(-baseline.CumulativeHazard(time));
        return times.Select(time => (time, Height(time)));
    }

    private static IEnumerable<object?[]> Rows(FitResult fit)
    {
        if (fit.RandomEffects is not { } model)
            yield break;
        foreach ((string type, StepBaseline baseline) in model.Types.Zip(model.BaselinesAtMeans))
        {
            foreach ((double time, double value) in baseline.Times.Zip(baseline.Values))
                yield return [type, time, value];
        }
    }
}
