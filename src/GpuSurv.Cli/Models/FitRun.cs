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

    public string Title => FrontEndCatalog.Find(Result.Model)?.Title ?? $"The {Result.Model} model";

    public string RatioName => FrontEndCatalog.Find(Result.Model)?.RatioName(Result) ?? "exp(estimate)";

    public Outcome ToOutcome(Invocation invocation)
    {
        var fit = Result with { Warnings = [.. (Summary?.Warnings ?? []).Concat(Result.Warnings).Distinct()] };
        var views = ViewCatalog.All;
        return new(
            () => ModelFile.ToJson(fit),
            () => string.Join("\n", views.Select(view => view.Text(this)).OfType<string>())
        )
        {
            Files = [.. views.SelectMany(view => view.Files(this))],
            Report = () =>
                new(
                    Title,
                    Overview.Subtitle(this, invocation),
                    [.. views.SelectMany(view => view.Sections(this, invocation))]
                )
                {
                    Headlines = Overview.Headlines(fit),
                },
            Converged = fit.Converged,
            Warnings = fit.Warnings,
            Backend = fit.Backend,
            Seed = fit.Seed,
        };
    }
}
