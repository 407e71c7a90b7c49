using GpuSurv.Analyses.Prediction;
using GpuSurv.Data.Cohorts;
using GpuSurv.Families.Effects;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// The predict command for the mixed and the panel model, which give a row for each subject and type.
/// </summary>
internal static class EffectPrediction
{
    public static Outcome Run(Invocation invocation, FitResult fit)
    {
        RandomEffectsFit common = fit.RandomEffects
            ?? throw new InputException(
                $"{invocation.Operands[0]} is a damaged model file: 'randomEffects' is missing. Fit the model again."
            );
        double[] times = [.. StandardPrediction.Settings(invocation).Times];
        if (!invocation.Has(Flags.Times))
            throw new InputException($"The {fit.Model} model predicts at given times. Add {Flags.Times}.");
        PanelFile file = Read(invocation, fit);
        PanelCounts subjects = file.Counts;
        string PlaceOf(int subject) => $"Subject '{subjects.Ids[subject]}'";
        StratumGroup[] groups = StratumGroup.Of(fit, file.Study.Strata, subjects.Ids.Count, PlaceOf);

        // A subject whose stratum is missing keeps these rows.
        double[] unknown = Array.ConvertAll(times, _ => double.NaN);
        TypePrediction[] Unknown(string id) =>
            [.. common.Types.Select(type => new TypePrediction(id, type, 0, unknown))];
        TypePrediction[][] bySubject = [.. subjects.Ids.Select(Unknown)];
        List<string[]> warningsByGroup = [];
        foreach (StratumGroup group in groups)
        {
            RandomEffectsFit model = group.Stratum?.RandomEffects ?? common;
            PanelCounts own = group.Stratum is null ? subjects : Take(subjects, group.Rows);
            TypePrediction[] rows = model.Predict(own, times, invocation.Cancellation);
            foreach ((int subject, TypePrediction[] types) in group.Rows.Zip(rows.Chunk(common.Types.Count)))
                bySubject[subject] = types;
            warningsByGroup.Add(times.Any(time => time > model.LastVisit) ? [PastTheData(model)] : []);
        }

        var tables = new TypePredictions(fit, times, [.. bySubject.SelectMany(rows => rows)]);
        return tables.ToOutcome([.. file.Summary.Warnings, .. StratumGroup.Merge(groups, warningsByGroup)]);
    }

    private static PanelFile Read(Invocation invocation, FitResult fit)
    {
        ReadOptions options = CohortInput.Options(invocation) with
        {
            Count = null,
            Strata = StandardPrediction.StrataColumns(invocation, fit),
        };
        return PanelFile.ReadNew(
            invocation.Operands[1],
            fit,
            options,
            invocation.List(Flags.Count),
            invocation.Cancellation
        );
    }

    private static string PastTheData(RandomEffectsFit model) =>
        $"The fitted data end at time {Format.Short(model.LastVisit)}. "
        + "The baselines are level from there on, so later predictions understate the events.";

    /// <summary>Some subjects with their visits, numbered afresh.</summary>
    private static PanelCounts Take(PanelCounts all, int[] subjects)
    {
        Dictionary<int, int> numbers = subjects.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        int[] kept =
        [
            .. Enumerable.Range(0, all.Visits.Count).Where(at => numbers.ContainsKey(all.Visits[at].Subject)),
        ];
        PanelVisit Renumbered(int at) => all.Visits[at] with { Subject = numbers[all.Visits[at].Subject] };
        string[] ids = Array.ConvertAll(subjects, subject => all.Ids[subject]);
        IReadOnlyList<Covariate> covariates = new NewSubjects(all.Ids.Count, all.Covariates).Take(subjects).Covariates;
        return new(ids, Array.ConvertAll(kept, Renumbered), covariates)
        {
            History = all.History,
            Factors = all.Factors,
            Place = all.Place is { } placeOf ? at => placeOf(kept[at]) : null,
        };
    }
}
