using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv;

/// <summary>
/// Many markers measured on the same subjects. They are read a block at a time, so they need not fit in memory.
/// </summary>
public abstract class MarkerSet
{
    /// <summary>PLINK's id for a family that is not known.</summary>
    internal const string NoFamily = "0";

    // A block's tables cost as much to make as 81 of its markers cost to look up.
    private const int LargestBlock = 1024;
    private const long BlockBudget = 64L << 20;

    private Lazy<MarkerKinds> kinds;

    private protected MarkerSet()
    {
        kinds = new(() => new(this, CancellationToken.None));
        Index = new(this);
    }

    /// <summary>The subjects' identifiers, by which they are matched to a cohort.</summary>
    public abstract IReadOnlyList<string> Subjects { get; }

    /// <summary>The number of markers.</summary>
    public abstract int Count { get; }

    /// <summary>What each marker is, in order. Each enumeration may read a file again.</summary>
    public abstract IEnumerable<Marker> Markers { get; }

    /// <summary>Whether the values are counts of an allele.</summary>
    public virtual bool IsGenotypes => false;

    /// <summary>
    /// Whether its blocks are sure to be <see cref="GenotypeBlock"/>s. Dosages count an allele too, but are not packed.
    /// </summary>
    internal virtual bool IsPacked => IsGenotypes;

    /// <summary>Each subject's family id; null if the file has none.</summary>
    internal virtual IReadOnlyList<string>? Families => null;

    /// <summary>Each subject's sex; null if the file has none.</summary>
    internal virtual IReadOnlyList<Sex>? Sexes => null;

    /// <summary>
    /// How many of the file's leading columns version 0.1.0 took for markers, and so has in the work that it saved.
    /// </summary>
    internal virtual int MistakenMarkers => 0;

    /// <summary>How else that version read the file.</summary>
    internal virtual Rereading Rereading => MistakenMarkers > 0 ? Rereading.PlinkColumns : Rereading.None;

    internal SubjectIndex Index { get; }

    /// <summary>How each marker's alleles are counted. The first use goes through <see cref="Markers"/>.</summary>
    internal MarkerKinds Kinds => kinds.Value;

    /// <summary>Whether markers that were left out show that the numbers 23 to 26 are autosomes.</summary>
    internal virtual bool HasManyAutosomes => false;

    /// <summary>The parts of X where males have two copies, if the files do not name them apart.</summary>
    internal virtual PseudoAutosomes? PseudoAutosomes => null;

    /// <summary>How many of the files' markers each subset took away.</summary>
    internal virtual IReadOnlyList<(string Reason, int Count)> LeftOut => [];

    /// <summary>Sentences on how the files were read.</summary>
    internal virtual IReadOnlyList<string> Notes => [];

    /// <summary>What a reader of any result should know of the files.</summary>
    internal virtual IReadOnlyList<string> Warnings => [];

    /// <summary>Where the subjects are listed, for messages.</summary>
    internal virtual string SubjectSource => "the markers";

    /// <summary>A table's values are held, centred, squared and copied to the back end.</summary>
    internal virtual long BytesPerMarker => 4L * sizeof(double) * Subjects.Count;

    /// <summary>It depends on the data alone, so that a job's blocks are the same on any machine.</summary>
    internal virtual int BlockSize => BlockSizeFor(BytesPerMarker);

    /// <summary>The memory of the largest block.</summary>
    internal virtual long BlockBytes => BytesPerMarker * BlockSize;

    internal virtual int Blocks => (int)((Count + (long)BlockSize - 1) / BlockSize);

    /// <summary>Continuous markers in memory: a value for each subject, and NaN where it is missing.</summary>
    public static MarkerSet FromColumns(IReadOnlyList<string> subjects, IReadOnlyList<Covariate> markers)
    {
        ArgumentNullException.ThrowIfNull(subjects);
        ArgumentNullException.ThrowIfNull(markers);
        foreach (Covariate marker in markers)
        {
            if (marker.Values.Count != subjects.Count)
            {
                throw new InputException(
                    $"There are {subjects.Count:N0} subjects but {marker.Values.Count:N0} values of '{marker.Name}'."
                );
            }
            if (marker.Values.Any(double.IsInfinity))
                throw new InputException($"A value of '{marker.Name}' is infinite. Use NaN for one that is missing.");
        }

        return new Columns(subjects, markers);
    }

    /// <summary>
    /// Reads a block, perhaps on several threads at once, into the memory of a spent one if there is one.
    /// </summary>
    internal MarkerBlock ReadBlock(int block, MarkerBlock? spent = null) => FetchBlock(block)(spent);

    /// <summary>As <see cref="Fetch(int, int)"/>, for a block that comes with its traits.</summary>
    internal Func<MarkerBlock?, MarkerBlock> FetchBlock(int block)
    {
        Func<MarkerBlock?, MarkerBlock> read = Fetch(FirstIn(block), CountIn(block));
        return spent =>
        {
            MarkerBlock values = read(spent);
            return TraitsOf(block).ApplyTo(values);
        };
    }

    internal BlockTraits TraitsOf(int block) =>
        new(Kinds.Of(FirstIn(block), CountIn(block)), Sexes, IsImputedAt(FirstIn(block)));

    /// <summary>Whether a marker's file holds dosages, so that the marker has an imputation quality.</summary>
    internal virtual bool IsImputedAt(int marker) => IsGenotypes && !IsPacked;

    /// <summary>Lets go of its own ids, if it can, for the equal ones of another file.</summary>
    internal virtual void ShareSubjects(MarkerSet twin) { }

    /// <summary>The number of markers before a block. Blocks end with their files, so not all are full.</summary>
    internal virtual int FirstIn(int block) => (int)Math.Min((long)block * BlockSize, Count);

    /// <summary>The number of markers in a block.</summary>
    internal int CountIn(int block) => FirstIn(block + 1) - FirstIn(block);

    internal abstract MarkerBlock Read(int first, int count, MarkerBlock? spent);

    /// <summary>Reads at most a block of markers, in rising order, and decodes none of those between them.</summary>
    internal virtual MarkerBlock Read(int[] markers, MarkerBlock? spent) => BlockCopies.Gather(this, markers, spent);

    /// <summary>
    /// Does the part of a read that must be done in order, for a source that is a stream. A screen makes these calls
    /// one at a time, front to back. What they return does the rest on any thread, given a spent block.
    /// </summary>
    internal virtual Func<MarkerBlock?, MarkerBlock> Fetch(int first, int count) => spent => Read(first, count, spent);

    /// <summary>The same for scattered markers, in rising order.</summary>
    internal virtual Func<MarkerBlock?, MarkerBlock> Fetch(int[] markers) => spent => Read(markers, spent);

    /// <summary>
    /// Counts the markers, for a file that must go through them anyway, and finds their kinds on the way.
    /// </summary>
    private protected int CountMarkers(CancellationToken cancellation)
    {
        kinds = new(new MarkerKinds(this, cancellation));
        return Enum.GetValues<MarkerKind>().Sum(Kinds.Count);
    }

    private protected static int BlockSizeFor(long bytesPerMarker) =>
        (int)Math.Clamp(BlockBudget / Math.Max(1, bytesPerMarker), 1, LargestBlock);

    private sealed class Columns(IReadOnlyList<string> subjects, IReadOnlyList<Covariate> markers) : MarkerSet
    {
        public override IReadOnlyList<string> Subjects => subjects;

        public override int Count => markers.Count;

        public override IEnumerable<Marker> Markers => markers.Select(marker => new Marker(marker.Name));

        internal override MarkerBlock Read(int first, int count, MarkerBlock? spent) =>
            new ValueBlock([
                .. Enumerable.Range(first, count).Select(j => markers[j].Values as double[] ?? [.. markers[j].Values]),
            ]);
    }
}
