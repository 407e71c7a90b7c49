using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// Finds a model's markers in genotype files, by id or else by position, and always by their alleles.
/// </summary>
internal sealed class MarkerFinder
{
    private readonly ILookup<string, int> byId;
    private readonly ILookup<(string, long)?, int> byPlace;
    private readonly List<Marker> found = [];

    public MarkerFinder(IReadOnlyList<Marker> wanted, MarkerSet markers)
    {
        HashSet<string?> ids = [.. wanted.Select(AlleleMatch.IdOf)];
        HashSet<long?> positions = [.. wanted.Select(marker => AlleleMatch.PlaceOf(marker)?.Position)];
        bool IsCandidate(Marker marker)
        {
            bool isCandidate = ids.Contains(marker.Id) || (marker.Position > 0 && positions.Contains(marker.Position));
            if (isCandidate)
                found.Add(marker);
            return isCandidate;
        }

        Candidates = (markers as MarkerCollection ?? MarkerCollection.Of([markers])).Where(IsCandidate, "not wanted");
        byId = Enumerable.Range(0, found.Count).ToLookup(number => found[number].Id);
        byPlace = Enumerable.Range(0, found.Count).ToLookup(number => AlleleMatch.PlaceOf(found[number]));
    }

    /// <summary>The markers with a wanted id or position, which <see cref="AlleleMatch.Number"/> counts.</summary>
    public MarkerSet Candidates { get; }

    /// <summary>The one marker that fits best; or null, with a phrase that says why none can be used.</summary>
    public (AlleleMatch? Match, string? Fault) Find(Marker wanted)
    {
        IEnumerable<int> numbers = byId[wanted.Id].Union(byPlace[AlleleMatch.PlaceOf(wanted)]);
        AlleleMatch[] near =
        [
            .. numbers
                .Select(number => new AlleleMatch(wanted, found[number], number))
                .Where(match => match.HasSameId || match.HasSamePlace)
                .OrderBy(match => match.Rank),
        ];
        return Array.FindAll(near, match => match.Relation != AlleleRelation.Different) switch
        {
            [] when near.Length == 0 => (null, "is absent"),
            [] => (null, $"has {Describe(near[0].Found)} in the files, and {Describe(wanted)} in the model"),
            [var best, var next, ..] when best.Rank == next.Rank => (null, "is in the files more than once"),
            [var best, ..] => (best, null),
        };
    }

    private static string Describe(Marker marker) =>
        AlleleMatch.PlaceOf(marker) is var (chromosome, position)
            ? $"{AlleleMatch.Spell(marker)} at {Wording.Quote($"{chromosome}:{position}")}"
            : AlleleMatch.Spell(marker);
}
