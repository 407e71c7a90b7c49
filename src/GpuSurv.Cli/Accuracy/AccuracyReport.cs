namespace GpuSurv.Cli;

/// <summary>The report of an assessment: error and AUC against time, ROC curves and the weights.</summary>
internal static class AccuracyReport
{
    // Two rows of the page.
    private const int MostCurves = 4;

    private static readonly (string Name, Func<AccuracyEstimate, AccuracyMeasure> Of)[] Measures =
    [
        ("Prediction error", estimate => estimate.PredictionError),
        ("Brier score", estimate => estimate.Brier),
        ("AUC", estimate => estimate.Auc),
    ];

    public static ReportPage Page(AccuracyRun run)
    {
        List<ReportSection> sections = [];
        if (run.Versus is var (_, pair))
        {
            sections.AddRange(OverTime(pair.Differences, "Difference: ", run, zeroLine: true));
            Html table = AccuracyTables.Estimates(pair.Differences, run).ToHtml();
            sections.Add(new(AccuracyTables.DifferencesTitle, table) { Wide = true });
        }

        foreach ((string key, _, Assessment result) in run.Models)
            sections.AddRange(Sections(result, run.Versus is null ? "" : $"The {key} model: ", run));
        sections.Add(DataView.Section(run.Data.Summary, run.Data.Cohort));
        string title = run.Result.OuterFolds is null ? "Predictive accuracy" : "Cross-validated accuracy";
        return new(title, AccuracyTables.Sentence(run), sections) { Headlines = Headlines(run) };
    }

    private static (string, string?)[] Headlines(AccuracyRun run)
    {
        Assessment result = run.Result;
        bool isRecalibrated = result.WorkingModel == WorkingModel.Recalibrated;
        string visitModel = run.Options.VisitModel == VisitModel.Poisson ? "Poisson" : "Andersen-Gill";
        return
        [
            ("Subjects", Format.Count(result.Subjects)),
            ("Landmarks", Format.Count(result.Landmarks.Count)),
            ("Weights and imputations", isRecalibrated ? "Recalibrated on these subjects" : "From the assessed model"),
            ("Visit model", result.VisitCoefficients is null ? null : visitModel),
            ("Drop-out model", result.DropOutCoefficients is null ? null : $"{run.Options.DropOutModel}"),
        ];
    }

    private static List<ReportSection> Sections(Assessment result, string prefix, AccuracyRun run)
    {
        LandmarkAccuracy[] assessed = [.. result.Landmarks.Where(landmark => landmark.Estimators.Count > 0)];
        List<ReportSection> sections = [.. OverTime(result.Landmarks, prefix, run, zeroLine: false)];
        sections.AddRange(EvenlySpread(assessed).Select(landmark => Roc(landmark, prefix)));
        sections.Add(KnownStatus(result, prefix));
        LandmarkAccuracy[] weighted = Array.FindAll(assessed, landmark => landmark.Weights is not null);
        if (weighted.Length > 0)
            sections.Add(EffectiveSize(weighted, prefix));
        if (result.VisitCoefficients is [_, ..] visits)
        {
            bool hasErrors = visits.Any(coefficient => coefficient.StandardError is not null);
            Html caption = hasErrors ? Html.Caption("Standard errors assume that the model holds.") : Html.Empty;
            sections.Add(new($"{prefix}Visit model", AccuracyTables.Coefficients(visits).ToHtml(), caption));
        }

        if (result.DropOutCoefficients is [_, ..] dropOuts)
            sections.Add(new($"{prefix}Drop-out model", AccuracyTables.Coefficients(dropOuts).ToHtml()));
        sections.Add(Estimates(result, prefix, run));
        return sections;
    }

    /// <summary>The middle landmark of each of a few equal runs.</summary>
    private static IEnumerable<LandmarkAccuracy> EvenlySpread(LandmarkAccuracy[] landmarks)
    {
        int runs = Math.Min(MostCurves, landmarks.Length);
        return Enumerable.Range(0, runs).Select(run => landmarks[(2 * run + 1) * landmarks.Length / (2 * runs)]);
    }

    private static ReportSection KnownStatus(Assessment result, string prefix)
    {
        const string Caption =
            "A subject's status is known if a visit found the event by the landmark, "
            + "or found none at or after it. The mean weight should be near 1.";
        return new($"{prefix}Known status and weights", AccuracyTables.Weights(result).ToHtml(), Html.Caption(Caption));
    }

    private static ReportSection EffectiveSize(LandmarkAccuracy[] landmarks, string prefix)
    {
        const string Description = "The number of subjects of known status, and their effective number, against time";
        const string Caption = "The further the lines are apart, the more a few large weights dominate.";
        var chart = new Chart(Description, new("Landmark"), new("Subjects") { Min = 0 });
        Series(chart, landmarks.Select(at => (at.Time, at.KnownEvents + at.KnownFree)), Pen.Series(0, "status known"));
        Series(chart, landmarks.Select(at => (at.Time, at.Weights!.EffectiveSize)), Pen.Series(1, "effective size"));
        return new($"{prefix}Effective sample size", chart.ToHtml(), Html.Caption(Caption));
    }

    private static ReportSection Estimates(Assessment result, string prefix, AccuracyRun run)
    {
        string caption =
            "The yes/no predictor says 'no event yet' where the predicted survival "
            + $"exceeds {Format.Short(run.Options.Threshold)}. "
            + "The unweighted estimator is biased, and the model estimator ignores the outcomes.";
        Html table = AccuracyTables.Estimates(result.Landmarks, run).ToHtml();
        return new($"{prefix}Estimates", table, Html.Caption(caption)) { Wide = true };
    }

    /// <summary>
    /// A chart for each measure, with a line for each estimator and bars for the last one's intervals.
    /// </summary>
    private static IEnumerable<ReportSection> OverTime(
        IReadOnlyList<LandmarkAccuracy> landmarks,
        string prefix,
        AccuracyRun run,
        bool zeroLine
    )
    {
        var estimates = landmarks.SelectMany(at => at.Estimators, (at, estimate) => (at.Time, Estimate: estimate));
        var byEstimator = estimates.GroupBy(entry => entry.Estimate.Estimator).OrderBy(series => series.Key).ToList();
        if (byEstimator.Count == 0)
            yield break;
        var last = byEstimator[^1];
        string aboutBars =
            $"Bars are the {Format.Level(run.Options.Level)} intervals of the {AccuracyRun.Name(last.Key)} estimator.";
        foreach ((string name, Func<AccuracyEstimate, AccuracyMeasure> measureOf) in Measures)
        {
            var chart = new Chart($"{prefix}{name} against time, by estimator", new("Landmark"), new(name));
            if (zeroLine)
                chart.HorizontalRule(0, new(Pen.Grey));
            bool hasBars = AddBars(
                chart,
                last.Select(entry => (entry.Time, measureOf(entry.Estimate))),
                PenOf(last.Key)
            );
            foreach (var series in byEstimator)
                Series(
                    chart,
                    series.Select(entry => (entry.Time, measureOf(entry.Estimate).Estimate)),
                    PenOf(series.Key)
                );
            yield return new($"{prefix}{name}", chart.ToHtml(), hasBars ? Html.Caption(aboutBars) : Html.Empty);
        }
    }

    /// <summary>Returns whether any of the measures has an interval.</summary>
    private static bool AddBars(Chart chart, IEnumerable<(double Time, AccuracyMeasure Measure)> measures, Pen pen)
    {
        List<(double, double, double, double)> bars = [];
        foreach ((double time, AccuracyMeasure measure) in measures)
        {
            if (measure is { Lower: { } lower, Upper: { } upper })
                bars.Add((time, lower, time, upper));
        }

        chart.Segments(bars, pen with { Label = null, Width = 1 });
        return bars.Count > 0;
    }

    private static ReportSection Roc(LandmarkAccuracy landmark, string prefix)
    {
        string title = $"{prefix}ROC curves at {Format.Short(landmark.Time)}";
        var chart = new Chart(
            title,
            new("1 − specificity") { Min = 0, Max = 1 },
            new("Sensitivity") { Min = 0, Max = 1 }
        );
        chart.Line([(0, 0), (1, 1)], new(Pen.Grey) { Width = 1 });
        foreach (AccuracyEstimate estimate in landmark.Estimators)
        {
            Pen pen = PenOf(estimate.Estimator) with { Width = 1.5 };
            chart.Line(estimate.Roc.Select(point => (1 - point.Specificity, point.Sensitivity)), pen);
        }

        return new(title, chart.ToHtml());
    }

    private static void Series(Chart chart, IEnumerable<(double, double)> points, Pen pen) =>
        chart.Line(points, pen).Points(points, pen with { Label = null, Width = 1.5 });

    // The estimators that deserve most trust get the strongest colours.
    private static Pen PenOf(AccuracyEstimator estimator) =>
        Pen.Series(AccuracyEstimator.Aipw - estimator, AccuracyRun.Name(estimator));
}
