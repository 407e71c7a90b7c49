using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class CoefficientTable : FitView
{
    private const string FileName = "coefficients.csv";

    // A terminal scrolls, but a report should show its other parts too.
    private const int MostTextRows = 200;
    private const int MostReportRows = 50;

    private static readonly string[] Header =
    [
        "name",
        "estimate",
        "se",
        "lower",
        "upper",
        "p",
        "selection_frequency",
        "converged",
        "note",
        "ratio",
        "ratio_lower",
        "ratio_upper",
        "neg_log_10_p",
    ];

    public override IEnumerable<string> FileNames => [FileName];

    /// <summary>
    /// The coefficients worth showing, in the columns' order: no zeros after selection, and only the strongest of a
    /// great many.
    /// </summary>
    public static IReadOnlyList<Coefficient> Strongest(FitResult fit, int limit)
    {
        var strongest = Candidates(fit).Index().OrderByDescending(each => Strength(each.Item)).Take(limit);
        return [.. strongest.OrderBy(each => each.Index).Select(each => each.Item)];
    }

    public static IEnumerable<Coefficient> Candidates(FitResult fit) =>
        fit.Coefficients.Where(c => !fit.IsSelected || c.Estimate != 0);

    /// <summary>What must be said wherever penalised estimates are shown; null for others.</summary>
    public static string? Shrinkage(FitResult fit)
    {
        if (fit.Selection is not { Lambda: > 0 })
            return null;
        if (fit.Bootstrap is null)
            return "Penalised estimates are shrunken towards zero.";
        return "Penalised estimates and their intervals are shrunken towards zero, "
            + "so these are not confidence intervals for the true effects.";
    }

    public override string Text(FitRun run) =>
        Candidates(run.Result).Any() ? Build(run, MostTextRows).ToText() : $"{Nothing(run.Result)}\n";

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        Html table = Candidates(run.Result).Any()
            ? Build(run, MostReportRows).ToHtml()
            : Html.Paragraph(Nothing(run.Result));
        return [new("Coefficients", table, StudyNotes.Caption(run.Result)) { Wide = true }];
    }

    public override IEnumerable<OutputFile> Files(FitRun run) =>
        [OutputFile.Table(FileName, Header, run.Result.Coefficients.Select(c => FileRow(c, run.Result.Converged)))];

    private static object?[] FileRow(Coefficient c, bool converged) =>
        [
            c.Name,
            c.Estimate,
            c.StandardError,
            c.Lower,
            c.Upper,
            c.PValue,
            c.SelectionFrequency,
            converged,
            c.Note ?? "",
            Exp(c.Estimate),
            Exp(c.Lower),
            Exp(c.Upper),
            c.NegLog10P,
        ];

    /// <summary>|z| where there is a test, and otherwise the effect of one standard deviation.</summary>
    private static double Strength(Coefficient c) =>
        Math.Abs(c.Estimate) * (c is { PValue: not null, StandardError: { } error } ? 1 / error : c.Scale);

    private static string Nothing(FitResult fit) =>
        fit.Coefficients.Count == 0 ? "The model has no covariates." : "No covariate was selected.";

    private static ResultTable Build(FitRun run, int limit)
    {
        var fit = run.Result;
        var shown = Strongest(fit, limit);
        var table = new ResultTable(
            "Covariate",
            "Estimate",
            "SE",
            run.RatioName,
            $"{Format.Level(fit.Level)} interval",
            "p",
            "Selected",
            "Note"
        )
        {
            TextColumns = [0, 7],
            Footnote = string.Join("\n", Footnotes(fit, shown)) is { Length: > 0 } notes ? notes : null,
        };
        foreach (var c in shown)
        {
            int digits = RatioDigits(c);
            table.Add(
                c.Name,
                Format.Number(c.Estimate),
                Format.Number(c.StandardError),
                Format.Number(Math.Exp(c.Estimate), digits),
                Format.Interval(Exp(c.Lower), Exp(c.Upper), digits),
                Format.PValue(c),
                Format.Percent(c.SelectionFrequency),
                c.Note ?? ""
            );
        }
        return table;
    }

    private static double? Exp(double? value) => value is { } number ? Math.Exp(number) : null;

    // A column in small units has a ratio such as 1.0004, which three digits would show as no effect.
    private static int RatioDigits(Coefficient c)
    {
        const int Usual = 3;
        const int Most = 8;
        double size = Math.Max(Math.Abs(c.Estimate), c.StandardError ?? 0);
        return size is > 0 and < 0.1 ? Math.Min(Most, 2 - (int)Math.Floor(Math.Log10(size))) : Usual;
    }

    private static IEnumerable<string> Footnotes(FitResult fit, IReadOnlyList<Coefficient> shown)
    {
        int candidates = Candidates(fit).Count();
        int zeros = fit.Coefficients.Count - candidates;
        if (candidates > shown.Count)
        {
            yield return $"These are the {shown.Count} strongest of {Format.Count(candidates)}; "
                + $"{FileName} has them all.";
        }
        if (zeros > 0)
        {
            yield return zeros == 1
                ? "One more coefficient is zero."
                : $"{Format.Count(zeros)} more coefficients are zero.";
        }
        if (fit.Bootstrap is not null)
            yield return "Standard errors and percentile intervals (for the ratio) come from the bootstrap.";
        if (Shrinkage(fit) is { } shrinkage)
            yield return shrinkage;
        if (fit is { Selection: not null, Bootstrap: null })
            yield return $"{Flags.Bootstrap} gives standard errors and selection frequencies.";
        var names = shown.Select(c => c.Name).ToHashSet();
        var references = fit
            .Factors.Where(f => f.IndicatorNames.Any(names.Contains))
            .Select(f => $"{f.Name}={f.Levels[0]}")
            .ToList();
        if (references.Count > 0)
            yield return $"Reference levels: {string.Join(", ", references)}.";
    }
}
