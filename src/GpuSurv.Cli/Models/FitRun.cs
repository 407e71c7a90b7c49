using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>A finished fit, with what is known of its data.</summary>
internal sealed record FitRun(FitResult Result)
{
    /// <summary>
    /// The analysed intervals. Where they are given, the report draws the fitted curve over Turnbull's.
    /// </summary>
    public Cohort? Cohort { get; init; }

    /// <summary>The analysed visits, for a model of counts.</summary>
    public CountData? Counts { get; init; }

    /// <summary>What was read and dropped. Its warnings join the fit's.</summary>
    public ReadSummary? Summary { get; init; }

    public ModelFrontEnd FrontEnd => FrontEndCatalog.Find(Result.Model)!;

    public string Title => FrontEnd.Title;

    public string RatioName => FrontEnd.RatioName(Result);

    public Outcome ToOutcome(Invocation invocation)
    {
        var fit = Result with { Warnings = [.. (Summary?.Warnings ?? []).Concat(Result.Warnings).Distinct()] };
        return new(() => ModelFile.ToJson(fit), ToText)
        {
            Files = [.. ViewCatalog.All.SelectMany(view => view.Files(this))],
            Report = () => ToReport(invocation),
            Converged = fit.Converged,
            Warnings = fit.Warnings,
            Backend = fit.Backend,
            Placement = fit.Placement,
            Seed = fit.Seed,
        };
    }

    private string ToText() => string.Join("\n", ViewCatalog.All.Select(view => view.Text(this)).OfType<string>());

    private ReportPage ToReport(Invocation invocation)
    {
        ReportSection[] sections = [.. ViewCatalog.All.SelectMany(view => view.Sections(this, invocation))];
        return new(Title, Overview.Subtitle(this, invocation), sections) { Headlines = Overview.Headlines(Result) };
    }
}
