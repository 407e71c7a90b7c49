using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>One outcome of a screen of many, with what goes into its folder.</summary>
internal sealed record OutcomePart(OutcomeScreen Screen, string Folder, Outcome Output)
{
    public string Name => Screen.Name;

    /// <summary>Null if it could not be fitted.</summary>
    public ScreenResult? Result => Screen.Result;

    /// <summary>Null if no marker was tested.</summary>
    public MarkerResult? Strongest => Result?.Top is [var first, ..] ? first : null;

    /// <summary>What was read of its cohort; null if that failed.</summary>
    public ReadSummary? Summary { get; private init; }

    public static OutcomePart Of(
        OutcomeScreen screen,
        ReadSummary? summary,
        ModelFrontEnd model,
        ScreenOptions options,
        Invocation invocation
    )
    {
        Outcome output = screen.Result is null
            ? Failed(screen)
            : ScreenOutput.Of(new(screen.Result, summary!), model, options, GwasSsfExport.For(screen.Name, invocation));
        ReportPage Titled()
        {
            ReportPage page = output.Report!();
            return page with { Title = $"{page.Title}: {screen.Name}" };
        }

        JsonObject Named()
        {
            JsonObject json = output.Json();
            json["outcome"] = screen.Name;
            return json;
        }

        Outcome titled = output with { Report = Titled, Json = Named };
        return new(screen, OutcomeFolders.Of(screen.Name), titled) { Summary = summary };
    }

    /// <summary>These files take the place of an earlier run's, which could pass for this one's.</summary>
    private static Outcome Failed(OutcomeScreen screen)
    {
        JsonObject Json() =>
            new()
            {
                ["format"] = 1,
                ["version"] = Product.Version,
                ["converged"] = false,
                ["failure"] = screen.Failure,
            };
        ReportSection cause = new("Cause", Html.Paragraph(screen.Failure!)) { Wide = true };
        return new(Json, () => "") { Report = () => new("Marker screen", "This outcome could not be fitted", [cause]) };
    }
}
