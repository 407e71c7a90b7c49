using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>A variant's hard calls in .pgen's codes: two bits that count ALT, or are 3 for a missing call.</summary>
internal sealed class PgenCallTrack(int subjects)
{
    private const int WordCalls = 32;
    private const ulong LowBits = 0x5555_5555_5555_5555;

    // Whole vectors, so that no loop has a tail.
    private readonly ulong[] words = new ulong[(subjects / WordCalls / Vector<ulong>.Count + 1) * Vector<ulong>.Count];

    private Span<byte> Bytes => MemoryMarshal.AsBytes(words.AsSpan())[..GenotypeBlock.BytesFor(subjects)];

    /// <summary>Reads the first track of a record.</summary>
    /// <param name="record">At its start.</param>
    /// <param name="kind">How the track is stored.</param>
    /// <param name="anchor">The calls that an LD-compressed track changes.</param>
    /// <param name="room">A cell for each subject.</param>
    public void Read(ref PgenCursor record, PgenCalls kind, PgenCallTrack anchor, Span<int> room)
    {
        switch (kind)
        {
            case PgenCalls.Plain:
                record.Take(Bytes.Length).CopyTo(Bytes);
                return;
            case PgenCalls.OneBit:
                ReadOneBit(ref record);
                break;
            case PgenCalls.Changes or PgenCalls.InvertedChanges:
                anchor.words.CopyTo(words, 0);
                break;
            case PgenCalls.Reserved:
                throw PgenCursor.Damaged("its type is not in use");
            default:
                words.AsSpan().Fill(LowBits * (ulong)(kind - PgenCalls.MostlyReference));
                break;
        }

        ReadOnlySpan<int> listed = record.List(room, hasCalls: true, out ReadOnlySpan<byte> calls);
        Patch(listed, calls);
        if (kind == PgenCalls.InvertedChanges)
            SwapAlleles();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int CountHeterozygotes()
    {
        static ulong Flags(ulong word) => word & ~(word >> 1) & LowBits;
        int count = 0;
        foreach (ulong word in words.AsSpan(0, subjects / WordCalls))
            count += BitOperations.PopCount(Flags(word));
        ulong inLastWord = (1UL << (2 * (subjects % WordCalls))) - 1;
        return count + BitOperations.PopCount(Flags(words[subjects / WordCalls] & inLastWord));
    }

    /// <summary>The calls in a .bed file's codes, with ALT as its first allele: 0, 1, 2, 3 become 3, 2, 0, 1.</summary>
    /// <param name="room">Where they are put.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<byte> AsBed(PgenCallTrack room)
    {
        ReadOnlySpan<Vector<ulong>> source = MemoryMarshal.Cast<ulong, Vector<ulong>>(words);
        Span<Vector<ulong>> target = MemoryMarshal.Cast<ulong, Vector<ulong>>(room.words.AsSpan());
        var lowBits = new Vector<ulong>(LowBits);
        for (int k = 0; k < source.Length; k++)
            target[k] = ~source[k] ^ ((source[k] >>> 1) & lowBits);
        return room.Bytes;
    }

    /// <summary>Moves bit k to bit 2k.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Spread(uint bits)
    {
        ulong spread = bits;
        spread = (spread | (spread << 16)) & 0x0000_FFFF_0000_FFFF;
        spread = (spread | (spread << 8)) & 0x00FF_00FF_00FF_00FF;
        spread = (spread | (spread << 4)) & 0x0F0F_0F0F_0F0F_0F0F;
        spread = (spread | (spread << 2)) & 0x3333_3333_3333_3333;
        return (spread | (spread << 1)) & LowBits;
    }

    /// <summary>The first byte is four times the lower of two codes, plus the step to the higher.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadOneBit(ref PgenCursor record)
    {
        (ulong lower, ulong step) = Math.DivRem((ulong)record.Number(1), 4);
        if (step == 0 || lower + step > 3)
            throw PgenCursor.Damaged("it names no pair of calls");
        ReadOnlySpan<byte> bits = record.Take((subjects + 7) / 8);
        ReadOnlySpan<uint> whole = MemoryMarshal.Cast<byte, uint>(bits);
        for (int k = 0; k < whole.Length; k++)
            words[k] = LowBits * lower + Spread(whole[k]) * step;
        int spare = bits.Length % sizeof(uint);
        if (spare > 0)
            words[whole.Length] = LowBits * lower + Spread(new PgenCursor(bits[^spare..]).Number(spare)) * step;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Patch(ReadOnlySpan<int> listed, ReadOnlySpan<byte> calls)
    {
        Span<byte> bytes = Bytes;
        for (int k = 0; k < listed.Length; k++)
        {
            int call = (calls[k >> 2] >> (2 * (k & 3))) & 3;
            int shift = 2 * (listed[k] & 3);
            ref byte four = ref bytes[listed[k] >> 2];
            four = (byte)((four & ~(3 << shift)) | (call << shift));
        }
    }

    /// <summary>Codes 0 and 2, whose low bit is clear, change places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SwapAlleles()
    {
        foreach (ref ulong word in words.AsSpan())
            word ^= (~word & LowBits) << 1;
    }
}
