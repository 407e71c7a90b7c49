using System.Collections;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// Narrows markers to those with listed ids. A list can have tens of millions, so each is held as a 128-bit digest, of
/// which no two will be equal by chance.
/// </summary>
internal static class MarkerIdList
{
    /// <param name="markers">Those to choose from.</param>
    /// <param name="ids">They are gone through once.</param>
    /// <param name="name">The list's, for messages.</param>
    public static MarkerCollection Narrow(MarkerCollection markers, IEnumerable<string> ids, string name)
    {
        List<UInt128> digests = Digests(ids, out string? example);
        if (example is null)
            throw new InputException($"{name} lists no marker.");
        var found = new BitArray(digests.Count);
        int matched = 0;
        bool IsWanted(Marker marker)
        {
            int place = digests.BinarySearch(Digest(marker.Id));
            if (place < 0)
                return false;
            matched += found[place] ? 0 : 1;
            found[place] = true;
            return true;
        }

        MarkerCollection narrowed = markers.Where(IsWanted, "not in the list to extract");
        string among = markers.LeftOut.Count > 0 ? "marker of the regions" : "marker";
        if (matched == 0)
        {
            throw new InputException(
                $"{name} matches no {among}. The list begins with {Wording.Quote(example)}, and the markers with "
                    + $"{Wording.Quote(markers.Markers.First().Id)}. Ids must be spelled alike."
            );
        }
        return matched == digests.Count
            ? narrowed
            : narrowed.WithWarning(
                $"{digests.Count - matched:N0} of the {digests.Count:N0} ids of {name} match no {among}."
            );
    }

    /// <summary>Sorted, and each once.</summary>
    private static List<UInt128> Digests(IEnumerable<string> ids, out string? first)
    {
        first = null;
        List<UInt128> digests = [];
        foreach (string id in ids)
        {
            first ??= id;
            digests.Add(Digest(id));
        }

        digests.Sort();
        int distinct = 0;
        for (int place = 0; place < digests.Count; place++)
        {
            if (distinct == 0 || digests[place] != digests[distinct - 1])
                digests[distinct++] = digests[place];
        }
        CollectionsMarshal.SetCount(digests, distinct);
        return digests;
    }

    private static UInt128 Digest(string id) => XxHash128.HashToUInt128(MemoryMarshal.AsBytes(id.AsSpan()));
}
