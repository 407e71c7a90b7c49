namespace GpuSurv.Engine.Markers;

/// <summary>The wanted markers of one or more files, end to end. No block spans two files.</summary>
internal sealed class MarkerCollection : MarkerSet
{
    private readonly Part[] parts;

    // The numbers of markers and of blocks before each part, and then in all.
    private readonly int[] markersBefore;
    private readonly int[] blocksBefore;
    private readonly SubjectUnion? union;
    private readonly Choices choices;

    private MarkerCollection(IEnumerable<Part> parts, SubjectUnion? union, Choices choices)
    {
        this.parts = [.. parts.Where(part => part.Count > 0)];
        this.union = union;
        this.choices = choices;
        markersBefore = RunningTotals(this.parts.Select(part => part.Count));
        blocksBefore = RunningTotals(this.parts.Select(part => (part.Count - 1) / part.BlockSize + 1));
    }

    public override IReadOnlyList<string> Subjects => union?.Subjects ?? Files[0].Subjects;

    public override int Count => markersBefore[^1];

    public override IEnumerable<Marker> Markers => parts.SelectMany(part => part.Markers);

    public override bool IsGenotypes => Files[0].IsGenotypes;

    /// <summary>All that were given, even if no marker of one is wanted.</summary>
    internal IReadOnlyList<MarkerSet> Files => choices.Files;

    internal override bool IsPacked => Array.TrueForAll(parts, part => part.File.IsPacked);

    internal override IReadOnlyList<string>? Families => union is null ? Files[0].Families : union.Families;

    internal override IReadOnlyList<Sex>? Sexes => union is null ? Files[0].Sexes : union.Sexes;

    internal override string SubjectSource => union is null ? Files[0].SubjectSource : "the marker files";

    internal override long BytesPerMarker => parts.Max(part => part.BytesPerMarker);

    internal override int BlockSize => parts.Max(part => part.BlockSize);

    internal override long BlockBytes => parts.Max(part => part.BytesPerMarker * part.BlockSize);

    internal override int Blocks => blocksBefore[^1];

    internal override bool HasManyAutosomes => choices.HasManyAutosomes;

    internal override PseudoAutosomes? PseudoAutosomes => choices.PseudoAutosomes;

    internal override IReadOnlyList<(string Reason, int Count)> LeftOut => choices.LeftOut;

    internal override IReadOnlyList<string> Notes => [.. Files.SelectMany(file => file.Notes)];

    internal override IReadOnlyList<string> Warnings =>
        [.. parts.SelectMany(part => part.File.Warnings), .. choices.Warnings];

    /// <summary>Every marker of some files, which are all genotypes or all tables.</summary>
    public static MarkerCollection Of(IReadOnlyList<MarkerSet> files, PseudoAutosomes? pseudoAutosomes = null)
    {
        if (files.FirstOrDefault(file => file.IsGenotypes != files[0].IsGenotypes) is { } odd)
        {
            throw new InputException(
                $"{files[0].SubjectSource} and {odd.SubjectSource} cannot be analysed together: one belongs to "
                    + "genotypes, and the other is a table of markers. Run them apart."
            );
        }

        SubjectUnion? union = files.Count > 1 ? new(files) : null;
        var choices = new Choices(files, pseudoAutosomes) { Warnings = union?.Warning is { } warning ? [warning] : [] };
        return new(files.Select((file, k) => new Part(file, union?.Sources[k], null)), union, choices);
    }

    /// <summary>Those of these markers that pass a test, which is put to each once, in order.</summary>
    /// <param name="isWanted">The test.</param>
    /// <param name="reason">Why the others are left out, as a phrase.</param>
    public MarkerCollection Where(Func<Marker, bool> isWanted, string reason)
    {
        Part[] narrowed = Array.ConvertAll(parts, part => part.Where(isWanted));
        int removed = Count - narrowed.Sum(part => part.Count);
        Choices more = choices with { LeftOut = [.. LeftOut, (reason, removed)], HasManyAutosomes = !Kinds.IsHuman };
        return new(narrowed, union, more);
    }

    /// <summary>The same markers, with one more thing that a reader of the results should know.</summary>
    public MarkerCollection WithWarning(string warning) =>
        new(parts, union, choices with { Warnings = [.. choices.Warnings, warning] });

    internal override int FirstIn(int block)
    {
        if (block >= Blocks)
            return Count;
        int part = PartAt(blocksBefore, block);
        return markersBefore[part] + (block - blocksBefore[part]) * parts[part].BlockSize;
    }

    internal override bool IsImputedAt(int marker) => parts[PartAt(markersBefore, marker)].File.IsImputedAt(0);

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent) => Fetch(first, count)(spent);

    internal override Func<MarkerBlock?, MarkerBlock> Fetch(int first, int count)
    {
        int part = PartAt(markersBefore, first);
        int inPart = Math.Min(count, markersBefore[part + 1] - first);
        Func<MarkerBlock?, MarkerBlock> head = parts[part].Fetch(first - markersBefore[part], inPart);
        if (inPart == count)
            return head;
        Func<MarkerBlock?, MarkerBlock> rest = Fetch(first + inPart, count - inPart);
        return _ => MarkerBlock.Join([head(null), rest(null)]);
    }

    private static int PartAt(int[] before, int item)
    {
        int found = Array.BinarySearch(before, item);
        return found >= 0 ? found : ~found - 1;
    }

    private static int[] RunningTotals(IEnumerable<int> counts)
    {
        List<int> totals = [0];
        foreach (int count in counts)
        {
            if (count > int.MaxValue - totals[^1])
                throw new InputException($"The files hold over {int.MaxValue:N0} markers, which is the limit.");
            totals.Add(totals[^1] + count);
        }
        return [.. totals];
    }

    /// <summary>What the collection was made from, and how.</summary>
    private sealed record Choices(IReadOnlyList<MarkerSet> Files, PseudoAutosomes? PseudoAutosomes)
    {
        public IReadOnlyList<(string Reason, int Count)> LeftOut { get; init; } = [];

        public IReadOnlyList<string> Warnings { get; init; } = [];

        public bool HasManyAutosomes { get; init; }
    }

    /// <summary>One file's share.</summary>
    /// <param name="File">The file.</param>
    /// <param name="Sources">As in <see cref="SubjectUnion.Sources"/>.</param>
    /// <param name="Chosen">Null if all its markers are wanted.</param>
    private sealed record Part(MarkerSet File, int[]? Sources, ChosenMarkers? Chosen)
    {
        public int Count => Chosen?.Count ?? File.Count;

        /// <summary>A block that is rearranged is held twice, the second time for all the subjects.</summary>
        public long BytesPerMarker =>
            File.BytesPerMarker + File.BytesPerMarker * (Sources?.Length ?? 0) / File.Subjects.Count;

        public int BlockSize => Math.Min(File.BlockSize, BlockSizeFor(BytesPerMarker));

        public IEnumerable<Marker> Markers =>
            Chosen is null ? File.Markers : File.Markers.Where((_, place) => Chosen.Has(place));

        public Part Where(Func<Marker, bool> isWanted)
        {
            var verdicts = File.Markers.Select((marker, place) => Chosen?.Has(place) != false && isWanted(marker));
            return this with { Chosen = new(verdicts, File.Count) };
        }

        public Func<MarkerBlock?, MarkerBlock> Fetch(int first, int count)
        {
            var read = Chosen is null ? File.Fetch(first, count) : File.Fetch(Chosen.Places(first, count));
            return Sources is null ? read : spent => BlockCopies.Rearrange(read(null), Sources, spent);
        }
    }
}
