namespace GpuSurv.Cli;

/// <summary>The report of an assessment: error and AUC against time, ROC curves and the weights.</summary>
internal static class AccuracyReport
{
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
            sections.Add(
                new(AccuracyTables.DifferencesTitle, AccuracyTables.Estimates(pair.Differences, run).ToHtml())
                {
                    Wide = true,
                }
            );
        }

        foreach (var (key, _, result) in run.Models)
            sections.AddRange(Sections(result, run.Versus is null ? "" : $"The {key} model: ", run));
        return new(
            run.Result.OuterFolds is null ? "Predictive accuracy" : "Cross-validated accuracy",
            AccuracyTables.Sentence(run),
            [.. sections, DataView.Section(run.Data.Summary, run.Data.Cohort)]
        )
        {
            Headlines =
            [
                ("Subjects", Format.Count(run.Result.Subjects)),
                ("Landmarks", Format.Count(run.Result.Landmarks.Count)),
                (
                    "Weights and imputations",
                    run.Result.WorkingModel == WorkingModel.Assessed
                        ? "From the assessed model"
                        : "Recalibrated on these subjects"
                ),
                (
                    "Visit model",
                    run.Result.VisitCoefficients is null ? null
                    : run.Options.VisitModel == VisitModel.Poisson ? "Poisson"
                    : "Andersen-Gill"
                ),
                ("Drop-out model", run.Result.DropOutCoefficients is null ? null : $"{run.Options.DropOutModel}"),
            ],
        };
    }

    private static IEnumerable<ReportSection> Sections(Assessment result, string prefix, AccuracyRun run)
    {
        foreach (var section in OverTime(result.Landmarks, prefix, run, zeroLine: false))
            yield return section;
        var assessed = result.Landmarks.Where(landmark => landmark.Estimators.Count > 0).ToList();
        int curves = Math.Min(MostCurves, assessed.Count);
        for (int k = 0; k < curves; k++)
            yield return Roc(assessed[(2 * k + 1) * assessed.Count / (2 * curves)], prefix);
        yield return new(
            $"{prefix}Known status and weights",
            AccuracyTables.Weights(result).ToHtml(),
            Html.Caption(
                "A subject's status is known if a visit found the event by the landmark, "
                    + "or found none at or after it. The mean weight should be near 1."
            )
        );
        if (assessed.FindAll(landmark => landmark.Weights is not null) is [_, ..] weighted)
        {
            var sizes = new Chart(
                "The number of subjects of known status, and their effective number, against time",
                new("Landmark"),
                new("Subjects") { Min = 0 }
            );
            Series(
                sizes,
                weighted.Select(at => (at.Time, at.KnownEvents + at.KnownFree)),
                Pen.Series(0, "status known")
            );
            Series(sizes, weighted.Select(at => (at.Time, at.Weights!.EffectiveSize)), Pen.Series(1, "effective size"));
            yield return new(
                $"{prefix}Effective sample size",
                sizes.ToHtml(),
                Html.Caption("The further the lines are apart, the more a few large weights dominate.")
            );
        }

        if (result.VisitCoefficients is [_, ..] visits)
        {
            yield return new(
                $"{prefix}Visit model",
                AccuracyTables.Coefficients(visits).ToHtml(),
                Html.Caption("Standard errors assume that the model holds.")
            );
        }
        if (result.DropOutCoefficients is [_, ..] dropOuts)
            yield return new($"{prefix}Drop-out model", AccuracyTables.Coefficients(dropOuts).ToHtml());
        yield return new(
            $"{prefix}Estimates",
            AccuracyTables.Estimates(result.Landmarks, run).ToHtml(),
            Html.Caption(
                "The yes/no predictor says 'no event yet' where the predicted survival "
                    + $"exceeds {Format.Short(run.Options.Threshold)}. "
                    + "The unweighted estimator is biased, and the model estimator ignores the outcomes."
            )
        )
        {
            Wide = true,
        };
    }

    private static IEnumerable<ReportSection> OverTime(
        IReadOnlyList<LandmarkAccuracy> landmarks,
        string prefix,
        AccuracyRun run,
        bool zeroLine
    )
    {
        var byEstimator = landmarks
            .SelectMany(at => at.Estimators.Select(estimate => (at.Time, Estimate: estimate)))
            .GroupBy(entry => entry.Estimate.Estimator)
            .OrderBy(group => group.Key)
            .ToList();
        foreach (var (name, of) in byEstimator.Count == 0 ? [] : Measures)
        {
            var chart = new Chart($"{prefix}{name} against time, by estimator", new("Landmark"), new(name));
            if (zeroLine)
                chart.HorizontalRule(0, new(Pen.Grey));
            var last = byEstimator[^1];
            var bars = last.Select(entry => (entry.Time, Measure: of(entry.Estimate)))
                .Where(entry => entry.Measure.Lower is not null)
                .ToList();
            chart.Segments(
                bars.Select(bar => (bar.Time, bar.Measure.Lower!.Value, bar.Time, bar.Measure.Upper!.Value)),
                PenOf(last.Key) with
                {
                    Label = null,
                    Width = 1,
                }
            );
            foreach (var series in byEstimator)
                Series(chart, series.Select(entry => (entry.Time, of(entry.Estimate).Estimate)), PenOf(series.Key));
            yield return new(
                $"{prefix}{name}",
                chart.ToHtml(),
                bars.Count == 0
                    ? Html.Empty
                    : Html.Caption(
                        $"Bars are the {Format.Level(run.Options.Level)} intervals of the "
                            + $"{AccuracyRun.Name(last.Key)} estimator."
                    )
            );
        }
    }

    private static ReportSection Roc(LandmarkAccuracy landmark, string prefix)
    {
        string title = $"{prefix}ROC curves at {Format.Short(landmark.Time)}";
        var chart = new Chart(
            title,
            new("1 − specificity") { Min = 0, Max = 1 },
            new("Sensitivity") { Min = 0, Max = 1 }
        ).Line([(0, 0), (1, 1)], new(Pen.Grey) { Width = 1 });
        foreach (var estimate in landmark.Estimators)
        {
            chart.Line(
                estimate.Roc.Select(point => (1 - point.Specificity, point.Sensitivity)),
                PenOf(estimate.Estimator) with
                {
                    Width = 1.5,
                }
            );
        }
        return new(title, chart.ToHtml());
    }

    private static void Series(Chart chart, IEnumerable<(double, double)> points, Pen pen) =>
        chart.Line(points, pen).Points(points, pen with { Label = null, Width = 1.5 });

    // The estimators that deserve most trust get the strongest colours.
    private static Pen PenOf(AccuracyEstimator estimator) =>
        Pen.Series(AccuracyEstimator.Aipw - estimator, AccuracyRun.Name(estimator));
}
