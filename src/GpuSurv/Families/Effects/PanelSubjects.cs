using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Gathers counts into the subjects of the panel model. Each is a cluster of episodes, with one path.
/// </summary>
internal static class PanelSubjects
{
    public static EffectData Of(PanelCounts counts, Job job)
    {
        Cohort subjects = counts.Subjects();
        CohortChecks.Shape(subjects);
        string[] types = [.. counts.Visits.Select(visit => visit.Type).Distinct().Order(LabelOrder.Instance)];
        Episode[][] episodes = counts.Episodes(types);
        int[] kept = Informative(subjects, episodes, job);
        Population population = PopulationReader.Read(subjects, kept, new bool[kept.Length]);
        Grouping? strata = subjects.StrataOf(kept);
        Coefficient? offset = EffectData.OffsetTerm(subjects, kept, population.Weights);

        Episode[] EpisodesOf(int subject, int path)
        {
            int stratum = strata?.Numbers[path] ?? 0;
            double centred = offset is null ? 0 : subjects.Offset!.Values[subject] - offset.Mean;
            Episode Placed(Episode episode) => episode with { Path = path, Stratum = stratum, Offset = centred };
            return Array.ConvertAll(episodes[subject], Placed);
        }

        Episode[][] clusters = [.. kept.Select(EpisodesOf)];
        SegmentedRows segments = SegmentedRows.Of(subjects, kept, path => clusters[path].Max(episode => episode.End));
        return new()
        {
            Kind = EffectKind.Panel,
            Sample = new(clusters, population.Weights, strata?.Names.Length ?? 1),
            Labels = Array.ConvertAll(kept, subject => counts.Ids[subject]),
            Population = population,
            Paths = CovariatePaths.Of(segments),
            Factors = segments.Factors,
            Types = types,
            Subjects = population.Subjects,
            Strata = strata is null ? [] : CountStrata(strata, clusters, population.Frequencies),
            Offset = offset,
        };
    }

    /// <summary>The subjects who have a weight and an episode, in the order of their ids.</summary>
    private static int[] Informative(Cohort subjects, Episode[][] episodes, Job job)
    {
        int unseen = episodes.Count(own => own.Length == 0);
        if (unseen > 0)
            job.Warn($"Left out {unseen:N0} subject{(unseen == 1 ? "" : "s")} with no visit after time 0.");
        int[] all = [.. Enumerable.Range(0, subjects.Count)];
        int[] ranks = Grouping.Of(subjects, subjects.Ids!, all, "id").Numbers;
        int[] kept = Array.FindAll(all, subject => episodes[subject].Length > 0 && subjects.HasWeight(subject));
        if (kept.Length == 0)
            throw new InputException("No subject has both a positive weight and a visit after time 0.");
        return [.. kept.OrderBy(subject => ranks[subject])];
    }

    private static Stratum[] CountStrata(Grouping strata, Episode[][] subjects, double[] frequencies)
    {
        Stratum[] counted = Array.ConvertAll(strata.Names, name => new Stratum(name, 0, 0));
        foreach ((int subject, int number) in strata.Numbers.Index())
        {
            Stratum stratum = counted[number];
            double events = frequencies[subject] * subjects[subject].Sum(episode => episode.Count);
            counted[number] = new(stratum.Name, stratum.Subjects + frequencies[subject], stratum.Events + events);
        }

        return counted;
    }
}
