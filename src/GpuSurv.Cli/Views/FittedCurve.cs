using GpuSurv.Analyses.Prediction;

namespace GpuSurv.Cli;

/// <summary>
/// A check of the model's shape: its survival curve, averaged over the cohort, against Turnbull's. Both weigh the
/// subjects alike. Strata are compared one by one, since a curve of them all would mix their lengths of follow-up.
/// </summary>
internal sealed class FittedCurve : FitView
{
    private const string Title = "Fitted curve and Turnbull's";
    private const int GridSteps = 100;

    /// <summary>Each gets a chart, and these fill two rows of the page.</summary>
    private const int MostStrata = 4;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        // A history ends with the event, so there is no curve to average over the subjects.
        FitResult fit = run.Result;
        if (run.Cohort is not { History: null } cohort || !MeanCurve.Exists(fit))
            return [];
        if (fit.Strata.Count == 0)
            return [Section(Title, fit, cohort, invocation)];

        ReportSection OfStratum(Stratum stratum) =>
            Section($"{Title}: {stratum.Name}", fit.Of(stratum), Within(cohort, stratum), invocation);
        return fit.LargestStrata(MostStrata).Where(stratum => stratum.Events > 0).Select(OfStratum);
    }

    /// <summary>The cohort with no weight outside one stratum.</summary>
    private static Cohort Within(Cohort cohort, Stratum stratum)
    {
        double WeightOf(string label, int row) => label == stratum.Name ? cohort.Weights?[row] ?? 1 : 0;
        return cohort with { Weights = [.. cohort.Strata!.Select(WeightOf)], Strata = null };
    }

    private static ReportSection Section(string title, FitResult fit, Cohort cohort, Invocation invocation)
    {
        try
        {
            return new(title, Draw(fit, cohort, invocation));
        }
        catch (InputException error)
        {
            return new(title, Html.Paragraph($"The curves cannot be drawn. {error.Message}"));
        }
    }

    private static Html Draw(FitResult fit, Cohort cohort, Invocation invocation)
    {
        var options = new CurveOptions { Backend = BackendKind.Cpu, Threads = invocation.Integer(Flags.Threads) };
        CurveResult turnbull = Survival.Curve(Outcomes(cohort), options, null, invocation.Cancellation);
        double[] times = CurveChart.Grid(fit.BaselineAtMeans!.Start, CurveChart.LastTime(cohort), GridSteps);
        double[] fitted = MeanCurve.Survival(fit, cohort, times, invocation.Cancellation);

        var chart = CurveChart.Frame("The fitted survival curve over Turnbull's");
        CurveChart.Add(chart, turnbull.Curves[0], CurveChart.DataPen with { Label = "Turnbull" });
        chart.Line(times.Zip(fitted), CurveChart.ModelPen);
        bool truncated = cohort.TruncateLeft is not null || cohort.TruncateRight is not null;
        string? caption = Sentences.Join(
            "The model's curve is the average over the subjects.",
            Sentences.If(cohort.SamplingWeights is not null, "Both curves use the sampling weights."),
            CurveChart.BoxesCaption,
            Sentences.If(truncated, "Under truncation the two can differ even if the model is right."),
            BaselineNotes.Condition(fit.BaselineAtMeans),
            Sentences.If(!turnbull.Converged, "Turnbull's curve did not converge.")
        );
        return Html.Join(chart.ToHtml(), Html.Caption(caption!));
    }

    /// <summary>All that Turnbull's estimate depends on.</summary>
    private static Cohort Outcomes(Cohort cohort) =>
        new(cohort.Left, cohort.Right, [])
        {
            Weights = cohort.Weights,
            SamplingWeights = cohort.SamplingWeights,
            TruncateLeft = cohort.TruncateLeft,
            TruncateRight = cohort.TruncateRight,
            Place = cohort.Place,
        };
}
