using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Puts a .pgen record's dosages in a row. They are in the row's own unit already.</summary>
internal static class PgenDosageTrack
{
    private const int TwoCopies = 2 * DosageBlock.UsualSteps;

    // For each byte of flags, the shuffle that moves consecutive dosages to the flagged cells among eight.
    // The bytes of the other cells have their sign bit set.
    private static readonly Vector128<sbyte>[] Shuffles = [.. Enumerable.Range(0, 256).Select(ShuffleFor)];

    /// <summary>Refuses a dosage above two copies.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Check(ReadOnlySpan<ushort> dosages)
    {
        // Adding one wraps a missing dosage round to zero.
        if (dosages.Length < Vector<ushort>.Count)
        {
            foreach (ushort dosage in dosages)
                Require((ushort)(dosage + 1) <= TwoCopies + 1);
            return;
        }

        Vector<ushort> largest = new Vector<ushort>(dosages[^Vector<ushort>.Count..]) + Vector<ushort>.One;
        foreach (Vector<ushort> some in MemoryMarshal.Cast<ushort, Vector<ushort>>(dosages))
            largest = Vector.Max(largest, some + Vector<ushort>.One);
        Require(Vector.LessThanOrEqualAll(largest, new Vector<ushort>(TwoCopies + 1)));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void PutListed(ReadOnlySpan<int> listed, ReadOnlySpan<ushort> dosages, Span<ushort> row)
    {
        for (int k = 0; k < listed.Length; k++)
            row[listed[k]] = dosages[k];
    }

    /// <summary>There is a dosage for each flag that is set.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void PutFlagged(ReadOnlySpan<byte> flags, ReadOnlySpan<ushort> dosages, Span<ushort> row)
    {
        Span<Vector128<sbyte>> eights = MemoryMarshal.Cast<ushort, Vector128<sbyte>>(row);
        ReadOnlySpan<Vector128<sbyte>> shuffles = Shuffles;
        ref ushort first = ref MemoryMarshal.GetReference(dosages);
        int used = 0;
        int eight = 0;
        for (; eight < eights.Length && used <= dosages.Length - Vector128<ushort>.Count; eight++)
        {
            byte flag = flags[eight];
            Vector128<sbyte> shuffle = shuffles[flag];
            Vector128<sbyte> moved = Vector128.ShuffleNative(
                Vector128.LoadUnsafe(ref first, (nuint)used).AsSByte(),
                shuffle
            );
            eights[eight] = Vector128.ConditionalSelect(Vector128.IsNegative(shuffle), eights[eight], moved);
            used += BitOperations.PopCount(flag);
        }

        for (; used < dosages.Length; eight++)
        {
            for (int flag = flags[eight]; flag != 0; flag &= flag - 1)
                row[8 * eight + BitOperations.TrailingZeroCount(flag)] = dosages[used++];
        }
    }

    private static void Require(bool isInRange)
    {
        if (!isInRange)
            throw PgenCursor.Damaged("a dosage is above 2");
    }

    private static Vector128<sbyte> ShuffleFor(int flags)
    {
        // A cell that takes dosage d takes the bytes 2d and 2d + 1.
        const ushort FirstBytes = 0x0100;
        const ushort NextBytes = 0x0202;
        ushort[] cells = new ushort[Vector128<ushort>.Count];
        int dosage = 0;
        for (int cell = 0; cell < cells.Length; cell++)
            cells[cell] = ((flags >> cell) & 1) == 0 ? ushort.MaxValue : (ushort)(FirstBytes + NextBytes * dosage++);
        return Vector128.Create(cells).AsSByte();
    }
}
