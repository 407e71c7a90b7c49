using GpuSurv.Engine.Markers;

namespace GpuSurv;

/// <summary>Markers that are dropped through some families as they are read.</summary>
/// <param name="families">The subjects.</param>
/// <param name="seeds">One for each marker.</param>
/// <param name="frequencyOf">An allele's frequency, by seed.</param>
internal sealed class DroppedMarkers(
    SimulatedFamilies families,
    IReadOnlyList<long> seeds,
    Func<long, double> frequencyOf
) : MarkerSet
{
    // An imputed copy loses up to this much, and a false one has up to this much.
    private const double Blur = 0.3;

    /// <summary>
    /// Whether they are imputed: each copy is blurred, and has a false one beside it in someone else.
    /// </summary>
    public bool AreDosages { get; init; }

    public override IReadOnlyList<string> Subjects => families.Ids;

    public override int Count => seeds.Count;

    public override IEnumerable<Marker> Markers => seeds.Select(seed => new Marker($"rs{seed}"));

    public override bool IsGenotypes => true;

    internal override bool IsPacked => !AreDosages;

    internal override long BytesPerMarker =>
        AreDosages ? DosageBlock.BytesFor(Subjects.Count) : GenotypeBlock.BytesFor(Subjects.Count);

    /// <summary>The true carriers of the marker that has a seed.</summary>
    public void Drop(long seed, List<(int Subject, int Copies)> carriers)
    {
        ulong state = (ulong)seed;
        families.Drop(SimulatedGenotypes.Next(ref state), frequencyOf(seed), carriers);
    }

    /// <summary>What all the markers add to each subject's log hazard, if each copy adds so much.</summary>
    public double[] Effects(double ofCopy)
    {
        double[] effects = new double[Subjects.Count];
        List<(int Subject, int Copies)> carriers = [];
        foreach (long seed in seeds)
        {
            Drop(seed, carriers);
            carriers.ForEach(carrier => effects[carrier.Subject] += ofCopy * carrier.Copies);
        }

        return effects;
    }

    /// <summary>Writes hard calls as PLINK's three files, and returns the name of the .bed.</summary>
    public string Write(string prefix)
    {
        File.WriteAllLines($"{prefix}.fam", Subjects.Select(id => $"{id} {id} 0 0 0 -9"));
        File.WriteAllLines($"{prefix}.bim", Markers.Select((marker, j) => $"1 {marker.Id} 0 {j + 1} A G"));
        using FileStream bed = File.Create($"{prefix}.bed", 1 << 20);
        bed.Write([0x6C, 0x1B, 1]);
        for (int index = 0; index < Blocks; index++)
        {
            var block = (GenotypeBlock)ReadBlock(index);
            for (int j = 0; j < block.Count; j++)
                bed.Write(block.Row(j).Span);
        }

        return bed.Name;
    }

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        MarkerBlock block = AreDosages
            ? new DosageBlock(Subjects.Count, count, spent)
            : new GenotypeBlock(Subjects.Count, count, spent);
        List<(int Subject, int Copies)> carriers = [];
        for (int j = 0; j < count; j++)
        {
            Drop(seeds[first + j], carriers);
            if (block is DosageBlock dosages)
                Impute(carriers, seeds[first + j], dosages.Row(j));
            else
                Call(carriers, ((GenotypeBlock)block).Row(j).Span);
        }

        return block;
    }

    private static void Impute(List<(int Subject, int Copies)> carriers, long seed, Span<ushort> cells)
    {
        ulong state = ~(ulong)seed;
        int Error() => (int)(SimulatedGenotypes.Next(ref state) % (ulong)(Blur * DosageBlock.UsualSteps));
        cells.Clear();
        for (int k = 0; k < carriers.Count; k++)
            cells[(int)(SimulatedGenotypes.Next(ref state) % (ulong)cells.Length)] = (ushort)Error();
        foreach ((int subject, int copies) in carriers)
            cells[subject] = (ushort)(copies * DosageBlock.UsualSteps - Error());
    }

    private void Call(List<(int Subject, int Copies)> carriers, Span<byte> calls)
    {
        calls.Fill(byte.MaxValue);
        calls[^1] >>= 2 * (4 * calls.Length - Subjects.Count);
        foreach ((int subject, int copies) in carriers)
            calls[subject / 4] &= (byte)~((copies == 1 ? 1 : 3) << (subject % 4 * 2));
    }
}
