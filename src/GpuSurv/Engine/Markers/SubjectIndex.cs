using GpuSurv.Data.Cohorts;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Where each subject of a marker set stands, by id and by family and id together. Each part is made when it is first
/// needed, and serves every cohort that is matched to the set.
/// </summary>
internal sealed class SubjectIndex
{
    private readonly Lazy<string[]> pairs;
    private readonly Lazy<bool> sharesIds;
    private readonly Lazy<Dictionary<string, int>> byId;
    private readonly Lazy<Dictionary<string, int>> byPair;

    public SubjectIndex(MarkerSet markers)
    {
        pairs = new(() => [.. markers.Families!.Zip(markers.Subjects, FamilyIds.Join)]);
        sharesIds = new(() =>
        {
            int distinct = markers.Subjects.Distinct().Count();
            return distinct < markers.Subjects.Count && Pairs.Distinct().Count() > distinct;
        });
        byId = new(() => Of(markers.Subjects, markers.SubjectSource));
        byPair = new(() => Of(Pairs, markers.SubjectSource));
    }

    /// <summary>Only for a set with families: each subject's two ids, joined.</summary>
    public IReadOnlyList<string> Pairs => pairs.Value;

    /// <summary>Only for such a set: whether two families share a member's id.</summary>
    public bool SharesIds => sharesIds.Value;

    /// <summary>The place of each of some ids. One that is repeated is refused.</summary>
    public static Dictionary<string, int> Of(IReadOnlyList<string> ids, string source, string advice = "")
    {
        var places = new Dictionary<string, int>(ids.Count, StringComparer.Ordinal);
        for (int place = 0; place < ids.Count; place++)
        {
            if (!places.TryAdd(ids[place], place))
            {
                throw new InputException(
                    $"The id '{ids[place]}' is repeated in {source}, as subjects {places[ids[place]] + 1:N0} and "
                        + $"{place + 1:N0}. Each subject needs an id of its own.{advice}"
                );
            }
        }

        return places;
    }

    public Dictionary<string, int> Places(bool byPairs) => byPairs ? byPair.Value : byId.Value;
}
