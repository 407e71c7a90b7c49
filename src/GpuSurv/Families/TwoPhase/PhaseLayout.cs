using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// Where the two-phase likelihood keeps its rows, as <see cref="PhaseBlocks"/> describes, and the slots of its tables
/// by subject. With no strata a subject's slot is its number.
/// </summary>
internal sealed class PhaseLayout
{
    // By stratum, its first place; and last, the number of places.
    private readonly int[] starts;
    private readonly int[] strata;
    private readonly Ints subjectOfRow;

    /// <param name="workspace">Holds the back end's copy.</param>
    /// <param name="subjects">Sorted by stratum.</param>
    public PhaseLayout(Workspace workspace, IntervalData subjects)
    {
        strata = subjects.Strata;
        int block = Doubles.Pad(subjects.Count);
        if (subjects.StratumNames is null)
        {
            Rows = new RowLayout(PhaseBlocks.Count * block);
            starts = [0, Rows.Length];
        }
        else
        {
            // The design's padding has no weight, and goes with the last stratum.
            int[] owners = [.. Enumerable.Range(0, PhaseBlocks.Count * block).Select(row => row % block)];
            subjectOfRow = workspace.Copy(owners);
            Rows = new RowLayout(
                workspace,
                Array.ConvertAll(owners, owner => strata[Math.Min(owner, strata.Length - 1)])
            );
            starts = [.. Rows.FirstChunks[..^1].Select(chunk => Rows.PlacesOf(chunk).First), Rows.Length];
        }

        Blocks = new PhaseBlocks { Starts = workspace.Copy(starts) };
        int longestBlock = starts.Zip(starts[1..], (first, end) => (end - first) / PhaseBlocks.Count).Max();
        GroupsPerChunk = (Math.Min(Rows.ChunkRows, longestBlock) - 1) / OnsetIntegrals.GroupSize + 1;
    }

    public RowLayout Rows { get; }

    public PhaseBlocks Blocks { get; }

    public int SlotCount => Rows.Length / PhaseBlocks.Count;

    /// <summary>As <see cref="OnsetIntegrals.GroupsPerChunk"/>.</summary>
    public int GroupsPerChunk { get; }

    /// <summary>
    /// The same fits, with weights that can be put in this order: with strata, those of all three blocks.
    /// </summary>
    public Batch Spread(Batch batch) =>
        Rows.Strata is { } designRows ? batch.OverRows(subjectOfRow, designRows.Length) : batch;

    /// <summary>Values by slot, given them by subject. The slots of padding have the default.</summary>
    public T[] Arrange<T>(T[] bySubject)
    {
        var bySlot = new T[SlotCount];
        for (int subject = 0; subject < bySubject.Length; subject++)
            bySlot[SlotOf(subject)] = bySubject[subject];
        return bySlot;
    }

    /// <summary>The reverse of <see cref="Arrange"/>.</summary>
    public double[] BySubject(double[] bySlot) => [.. strata.Select((_, subject) => bySlot[SlotOf(subject)])];

    /// <summary>The slots of each group of each chunk in turn, as the E-step takes them. Many are empty.</summary>
    public IEnumerable<(int First, int End)> Groups()
    {
        int stratum = 0;
        for (int chunk = 0; chunk < Rows.ChunkCount; chunk++)
        {
            (int first, int end) = Rows.PlacesOf(chunk);
            if (first >= starts[stratum + 1])
                stratum++;
            PhaseSpan span = PhaseSpan.Of(starts[stratum], starts[stratum + 1], end);
            for (int group = 0; group < GroupsPerChunk; group++)
            {
                int from = first + group * OnsetIntegrals.GroupSize;
                yield return (span.Slot(from), span.Slot(Math.Min(span.End, from + OnsetIntegrals.GroupSize)));
            }
        }
    }

    private int SlotOf(int subject)
    {
        int stratum = strata[subject];
        return PhaseSpan.Of(starts[stratum], starts[stratum + 1], Rows.Length).Slot(Rows.PlaceOf(subject));
    }
}
