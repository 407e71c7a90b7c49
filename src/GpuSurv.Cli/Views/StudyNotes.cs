namespace GpuSurv.Cli;

/// <summary>What a fit assumed of its rows: their independent units, their strata and their offset.</summary>
internal static class StudyNotes
{
    /// <summary>A line for each; none for a plain fit.</summary>
    public static IEnumerable<string> Lines(FitResult fit)
    {
        if (fit.Sandwich is { } sandwich)
            yield return Errors(fit, sandwich);
        if (fit.Strata.Count > 0)
        {
            string columns = fit.StrataColumns is null ? "" : $", by {string.Join(" and ", fit.StrataColumns)}";
            yield return $"Strata: {Format.Count(fit.Strata.Count)}{columns}, each with its own baseline";
        }
        if (fit.Offset is { } offset)
            yield return $"Offset: {offset.Name}, with a coefficient fixed at 1";
    }

    public static string Text(FitResult fit) => string.Concat(Lines(fit).Select(line => $"{line}\n"));

    public static Html Caption(FitResult fit) =>
        Sentences.Join(Lines(fit).Select(line => $"{line}.")) is { } text ? Html.Caption(text) : Html.Empty;

    public static IEnumerable<(string Label, string? Value)> Headlines(FitResult fit)
    {
        if (fit.Sandwich is { Clustered: true } sandwich)
            yield return ("Clusters", Format.Count(sandwich.Units));
        if (fit.Strata.Count > 0)
            yield return ("Strata", Format.Count(fit.Strata.Count));
    }

    private static string Errors(FitResult fit, SandwichSummary sandwich)
    {
        string kind = sandwich.Clustered ? "clusters" : "subjects";
        string units = $"{Format.Count(sandwich.Units)} {kind}" + (sandwich.Weighted ? ", with sampling weights" : "");
        if (fit.Bootstrap is not null)
            return $"Standard errors: bootstrap of {units}";

        // A selected model has no standard errors, but its folds and its criteria rest on the units.
        return fit.IsSelected ? $"Independent units: {units}" : $"Standard errors: sandwich over {units}";
    }
}
