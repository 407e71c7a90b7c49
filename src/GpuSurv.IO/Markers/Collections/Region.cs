using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>A stretch of a chromosome, with both ends.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Chromosome">As the user spelled it.</param>
/// <param name="First">In base pairs.</param>
/// <param name="Last">In base pairs.</param>
internal sealed record Region(string Text, string Chromosome, long First, long Last)
{
    /// <summary>Reads 6, 6:25000000-35000000, 6:25000000- or 6:25000000, which is one position.</summary>
    public static Region Parse(string text)
    {
        int colon = text.LastIndexOf(':');
        if (colon < 0)
            return new(text, text, long.MinValue, long.MaxValue);
        string[] ends = text[(colon + 1)..].Split('-');
        long? first = BedFile.ParsePosition(ends[0]);
        long? last = ends is [_, ""] ? long.MaxValue : BedFile.ParsePosition(ends[^1]);
        return colon > 0 && ends.Length <= 2 && first <= last
            ? new(text, text[..colon], first.Value, last.Value)
            : throw Malformed(text);
    }

    /// <summary>The markers that lie in any of some regions, each of which must hold one.</summary>
    public static MarkerCollection Narrow(MarkerCollection markers, IReadOnlyList<Region> regions)
    {
        bool isHuman = markers.Kinds.IsHuman;
        HashSet<Region> empty = [.. regions];
        Dictionary<string, Region[]> byChromosome = [];
        bool IsWanted(Marker marker)
        {
            if (marker is not { Chromosome: { } name, Position: { } position })
                throw new InputException("--region needs positions, which a table of markers and a .raw file lack.");
            if (!byChromosome.TryGetValue(name, out Region[]? here))
                byChromosome[name] = here = [.. regions.Where(region => region.IsOn(name, isHuman))];
            bool isInside = false;
            foreach (Region region in here)
            {
                if (position < region.First || position > region.Last)
                    continue;
                isInside = true;
                empty.Remove(region);
            }
            return isInside;
        }

        MarkerCollection narrowed = markers.Where(IsWanted, "outside the regions");
        if (regions.FirstOrDefault(empty.Contains) is not { } unmatched)
            return narrowed;
        throw new InputException(
            $"--region {Wording.Quote(unmatched.Text)} holds no marker. "
                + $"The files have the chromosomes {Wording.List(byChromosome.Keys.Select(Wording.Quote), 30)}."
        );
    }

    private static InputException Malformed(string text) =>
        new(
            $"--region cannot be {Wording.Quote(text)}. Write a chromosome, or one with a first and a last position, "
                + "as in 6:25000000-35000000. Commas part regions, so leave them out of numbers."
        );

    /// <summary>X has its pseudo-autosomal parts too, whatever a file calls them.</summary>
    private bool IsOn(string name, bool isHuman)
    {
        string own = Chromosomes.Plain(Chromosome, isHuman);
        return own == Chromosomes.Plain(name, isHuman) || own == Chromosomes.Whole(name, isHuman);
    }
}
