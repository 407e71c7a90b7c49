using System.Text.RegularExpressions;
using GpuSurv.Analyses.Fitting;
using GpuSurv.Data.Cohorts;
using GpuSurv.Data.Results;

namespace GpuSurv.Analyses.Prediction;

/// <summary>The new subjects of one stratum. Each group is predicted as if the model had no strata.</summary>
/// <param name="Stratum">Their stratum; null if the model has none.</param>
/// <param name="Rows">Their positions among all the subjects.</param>
internal sealed record StratumGroup(Stratum? Stratum, int[] Rows)
{
    /// <summary>Groups rows by their labels, and refuses one that the fit lacks.</summary>
    /// <param name="fit">The model.</param>
    /// <param name="labels">Each row's stratum. A row whose label is null or empty is in no group.</param>
    /// <param name="count">The number of rows.</param>
    /// <param name="placeOf">A row's place in words.</param>
    public static StratumGroup[] Of(FitResult fit, IReadOnlyList<string?>? labels, int count, Func<int, string> placeOf)
    {
        CheckLabels(fit, labels, count);
        IEnumerable<int> rows = Enumerable.Range(0, count);
        if (labels is null)
            return [new(null, [.. rows])];
        var byName = fit.Strata.ToLookup(stratum => stratum.Name, StringComparer.Ordinal);
        StratumGroup Group(IGrouping<string, int> own)
        {
            Stratum stratum = byName[own.Key].FirstOrDefault()
                ?? throw new InputException($"{placeOf(own.First())}: {StratifiedFit.NoSuchStratum(fit, own.Key)}");
            return new(stratum, [.. own]);
        }

        return [.. rows.Where(row => !string.IsNullOrEmpty(labels[row])).GroupBy(row => labels[row]!).Select(Group)];
    }

    /// <summary>
    /// Joins the groups' warnings, after one for strata with no event. Those that differ only in their numbers are
    /// given once, since there may be hundreds of strata.
    /// </summary>
    public static IEnumerable<string> Merge(StratumGroup[] groups, IEnumerable<IReadOnlyList<string>> warningsByGroup)
    {
        static string WithoutNumbers(string text) => Regex.Replace(text, @"[0-9][0-9.,E+-]*", "");
        Stratum[] eventless =
        [
            .. groups.Select(group => group.Stratum).OfType<Stratum>().Where(each => each.Events == 0),
        ];
        if (eventless.Length > 0)
        {
            yield return "These strata had no event in the fitted data, so the model predicts none for anybody in "
                + $"them: {StrataDescription.List(eventless)}.";
        }

        var warnings = groups.Zip(warningsByGroup, (group, own) =>
            own.Select(text => (group.Stratum?.Name, Text: text))
        );
        foreach (var alike in warnings.SelectMany(own => own).GroupBy(warning => WithoutNumbers(warning.Text)))
        {
            (string? stratum, string text) = alike.First();
            int others = alike.Count() - 1;
            if (stratum is null || alike.Count(warning => warning.Text == text) == groups.Length)
                yield return text;
            else if (others == 0)
                yield return $"Stratum '{stratum}': {text}";
            else
                yield return $"Stratum '{stratum}', and likewise {others:N0} more: {text}";
        }
    }

    /// <summary>The model for this group. It holds a covariance matrix of its own, so it is made on demand.</summary>
    public FitResult ModelIn(FitResult fit) => Stratum is null ? fit : StratifiedFit.Join(fit, Stratum);

    public NewSubjects SubjectsIn(NewSubjects all) => Stratum is null ? all : all.Take(Rows);

    private static void CheckLabels(FitResult fit, IReadOnlyList<string?>? labels, int count)
    {
        if (fit.Strata.Count > 0 && labels is null)
        {
            string columns = fit.StrataColumns is { } names ? $" They came from {string.Join(", ", names)}." : "";
            throw new InputException($"The model has strata, so each subject's stratum must be given.{columns}");
        }
        if (fit.Strata.Count == 0 && labels is not null)
            throw new InputException("The subjects have strata, but the model has none. Leave them out.");
        if (labels is not null && labels.Count != count)
            throw new InputException($"There are {count:N0} rows but {labels.Count:N0} stratum labels.");
    }
}
