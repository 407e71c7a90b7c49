namespace GpuSurv.IO;

/// <summary>Splits the ids that PLINK exports as FID_IID.</summary>
/// <param name="file">Holds them.</param>
/// <param name="cohortIds">Each may be a family's and a member's with a space between.</param>
internal sealed class JoinedIds(string file, IReadOnlyList<string> cohortIds)
{
    private readonly HashSet<string> known = [.. cohortIds.Select(id => id.Split(' ')[^1])];

    /// <summary>Whether the cohort has such a member.</summary>
    public bool IsKnown(string member) => known.Contains(member);

    /// <summary>
    /// If the ids hold underscores themselves, the split is where the two are the same, as PLINK makes them from one
    /// name, or where the family is 0, which stands for none, or else where the cohort has such a member.
    /// </summary>
    public (string Family, string Member) Split(string joined)
    {
        (string Family, string Member)[] splits =
        [
            .. Enumerable
                .Range(0, joined.Length)
                .Where(at => joined[at] == '_')
                .Select(at => (joined[..at], joined[(at + 1)..])),
        ];
        if (splits.Length == 0 || IsKnown(joined))
            return (MarkerSet.NoFamily, joined);
        var likely = Array.FindAll(splits, split => split.Family == split.Member || split.Family == MarkerSet.NoFamily);
        if (likely.Length == 0)
            likely = Array.FindAll(splits, split => IsKnown(split.Member));
        if (likely.Length > 1)
        {
            throw new InputException(
                $"{file}: the column {Wording.Quote(joined)} could be the subject {Wording.Quote(likely[0].Member)} or "
                    + $"{Wording.Quote(likely[1].Member)}. "
                    + "Give a .bed or a .raw file, which keep a family's id apart from its member's."
            );
        }

        return likely.FirstOrDefault(splits[0]);
    }
}
