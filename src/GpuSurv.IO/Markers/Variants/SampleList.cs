using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>The subjects of a file of genotypes, in its order.</summary>
/// <param name="Source">The file that lists them.</param>
/// <param name="Members">Their own ids.</param>
/// <param name="Families">Null if the file has no family ids.</param>
/// <param name="Sexes">Null if the file has no such column.</param>
internal sealed record SampleList(
    string Source,
    IReadOnlyList<string> Members,
    IReadOnlyList<string>? Families = null,
    Sex[]? Sexes = null
)
{
    /// <summary>
    /// The subjects of a BGEN or VCF file: those of the sample file that was named, or that lies beside a BGEN file, or
    /// else the file's own.
    /// </summary>
    /// <param name="file">The genotypes.</param>
    /// <param name="count">The number of subjects that they have.</param>
    /// <param name="inside">The ids within them, if any.</param>
    /// <param name="options">The sample file and the cohort's ids.</param>
    public static SampleList Of(StampedFile file, long count, string[]? inside, MarkerFileOptions options)
    {
        if (options.SampleFile is { } named)
            return SampleFile.Read(named).CheckedAgainst(file.Name, count, inside);
        IReadOnlyList<string> cohortIds = options.CohortIds ?? [];
        SampleList? own = inside is null ? null : new SampleList(file.Name, inside).SplitFor(cohortIds);
        string beside = Path.ChangeExtension(file.Path, ".sample");
        if (!file.Path.EndsWith(".bgen", StringComparison.OrdinalIgnoreCase) || !File.Exists(beside))
        {
            return own
                ?? throw new InputException(
                    $"{file.Name} holds no ids of subjects. Name its sample file with --sample."
                );
        }

        SampleList listed = SampleFile.Read(beside).CheckedAgainst(file.Name, count, inside);
        var known = new JoinedIds(file.Name, cohortIds);
        bool onlyOwnMatch = own is not null && own.Members.Any(known.IsKnown) && !listed.Members.Any(known.IsKnown);
        return onlyOwnMatch ? own! with { Sexes = listed.Sexes } : listed;
    }

    /// <summary>
    /// This list, if it is as long as a file of genotypes needs, and in the order of that file's ids.
    /// </summary>
    public SampleList CheckedAgainst(string file, long count, string[]? inside = null)
    {
        if (Members.Count != count)
        {
            throw new InputException(
                $"{file} has {Wording.Count(count, "subject")}, but {Source} lists {Members.Count:N0}. "
                    + "Use files that were written together."
            );
        }

        if (inside is null)
            return this;

        // A sample file may rename the subjects, but an id that both files have must be one subject's.
        string Joined(int place) => $"{Families?[place]}_{Members[place]}";
        HashSet<string> listed = [.. Members, .. Enumerable.Range(0, Members.Count).Select(Joined)];
        foreach ((int place, string id) in inside.Index())
        {
            if (id != Members[place] && id != Joined(place) && listed.Contains(id))
            {
                throw new InputException(
                    $"Subject {place + 1:N0} is {Wording.Quote(id)} in {file}, but {Wording.Quote(Members[place])} in "
                        + $"{Source}, which has that id elsewhere. The sample file must be in the genotypes' order."
                );
            }
        }

        return this;
    }

    /// <summary>PLINK 2 exports ids as FID_IID. They are split if only then they match some of a cohort's.</summary>
    private SampleList SplitFor(IReadOnlyList<string> cohortIds)
    {
        if (!Members.All(id => id.Contains('_')))
            return this;
        var joined = new JoinedIds(Source, cohortIds);
        if (cohortIds.Count == 0 || Members.Any(joined.IsKnown))
            return this;
        (string Family, string Member)[] ids = [.. Members.Select(joined.Split)];
        return ids.Any(id => joined.IsKnown(id.Member))
            ? new(Source, Array.ConvertAll(ids, id => id.Member), Array.ConvertAll(ids, id => id.Family))
            : this;
    }
}
