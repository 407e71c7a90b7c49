namespace GpuSurv.Engine.Markers;

/// <summary>How a marker's alleles are counted.</summary>
internal enum MarkerKind : byte
{
    /// <summary>Everyone has two copies.</summary>
    Diploid,

    /// <summary>Males have one copy.</summary>
    X,

    /// <summary>Males have one copy, and females none.</summary>
    Y,

    /// <summary>Everyone has one copy.</summary>
    Mitochondrial,

    /// <summary>It has several other alleles, and is read as missing.</summary>
    Multiallelic,
}

/// <summary>The kind of each of a set's markers, kept as runs of one kind.</summary>
internal sealed class MarkerKinds
{
    private readonly List<int> starts = [0];
    private readonly List<MarkerKind> kinds = [MarkerKind.Diploid];
    private readonly int[] counts = new int[Enum.GetValues<MarkerKind>().Length];
    private readonly MarkerSet markers;

    // Markers that are counted as X although their positions are pseudo-autosomal.
    private int unsplit;

    /// <summary>Goes through the markers' descriptions.</summary>
    public MarkerKinds(MarkerSet markers, CancellationToken cancellation)
    {
        this.markers = markers;
        IsHuman = !markers.HasManyAutosomes;
        if (!markers.IsGenotypes || TryScan(cancellation))
            return;
        IsHuman = false;
        TryScan(cancellation);
    }

    /// <summary>Whether the chromosomes 23 to 26 are taken for X, Y, XY and MT.</summary>
    public bool IsHuman { get; }

    public IEnumerable<string> Warnings
    {
        get
        {
            int sexLinked = Count(MarkerKind.X) + Count(MarkerKind.Y);
            int unknown = markers.Sexes?.Count(sex => sex == Sex.Unknown) ?? markers.Subjects.Count;
            if (sexLinked > 0 && unknown > 0)
            {
                yield return $"The sex of {unknown:N0} of the {markers.Subjects.Count:N0} subjects with markers is not "
                    + "known. Counts and frequencies give them two copies of X, and one of Y where they have a call. "
                    + "Sex comes from the .fam, .psam or .sample file.";
            }
            if (unsplit > 0)
            {
                yield return $"{unsplit:N0} markers on X have positions that are pseudo-autosomal in humans, but males "
                    + "are counted with one copy there. To count two, add --split-par GRCh37 or GRCh38.";
            }
        }
    }

    public int Count(MarkerKind kind) => counts[(int)kind];

    /// <summary>Those of some consecutive markers; null if all are diploid.</summary>
    public MarkerKind[]? Of(int first, int count)
    {
        int found = starts.BinarySearch(first);
        int run = found >= 0 ? found : ~found - 1;
        int End() => run + 1 < starts.Count ? starts[run + 1] : int.MaxValue;
        if (kinds[run] == MarkerKind.Diploid && End() >= first + count)
            return null;
        var some = new MarkerKind[count];
        for (int j = 0; j < count; j++)
        {
            if (first + j == End())
                run++;
            some[j] = kinds[run];
        }
        return some;
    }

    private static MarkerKind KindOf(string plainName) =>
        plainName switch
        {
            "X" => MarkerKind.X,
            "Y" => MarkerKind.Y,
            "MT" => MarkerKind.Mitochondrial,
            _ => MarkerKind.Diploid,
        };

    /// <summary>False if the markers were taken for human, and turn out not to be.</summary>
    private bool TryScan(CancellationToken cancellation)
    {
        starts.Clear();
        kinds.Clear();
        Array.Clear(counts);
        unsplit = 0;
        string? chromosome = null;
        MarkerKind ofChromosome = MarkerKind.Diploid;
        foreach ((int number, Marker marker) in markers.Markers.Index())
        {
            cancellation.ThrowIfCancellationRequested();
            if (marker.Chromosome != chromosome)
            {
                chromosome = marker.Chromosome;
                if (IsHuman && Chromosomes.IsBeyondHuman(chromosome ?? ""))
                    return false;
                ofChromosome = KindOf(Chromosomes.Plain(chromosome ?? "", IsHuman));
            }
            Add(number, marker, ofChromosome);
        }
        return true;
    }

    private void Add(int number, Marker marker, MarkerKind kind)
    {
        if (marker.IsMultiallelic)
            kind = MarkerKind.Multiallelic;
        if (kind == MarkerKind.X && marker.Position is { } position)
        {
            if (markers.PseudoAutosomes?.Hold(position) == true)
                kind = MarkerKind.Diploid;
            else if (IsHuman && PseudoAutosomes.SurelyHold(position))
                unsplit++;
        }

        counts[(int)kind]++;
        if (kinds.Count > 0 && kinds[^1] == kind)
            return;
        starts.Add(number);
        kinds.Add(kind);
    }
}
