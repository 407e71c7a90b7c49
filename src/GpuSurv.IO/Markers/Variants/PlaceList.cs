using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Where each variant lies in its file. It is filled once, and then read from any thread.</summary>
/// <typeparam name="T">Holds a long, so that it is as large as some number of doubles.</typeparam>
internal sealed class PlaceList<T>
    where T : unmanaged
{
    private readonly Spool spool = new(VariantList.InMemory);
    private readonly List<T> pending = [];
    private int spooled;

    public T this[int variant]
    {
        get
        {
            if (variant >= spooled)
                return pending[variant - spooled];
            T place = default;
            long first = (long)variant * Unsafe.SizeOf<T>() / sizeof(double);
            spool.Read(first, MemoryMarshal.Cast<T, double>(new Span<T>(ref place)));
            return place;
        }
    }

    public void Add(T place)
    {
        pending.Add(place);
        if (pending.Count < VariantList.Chunk)
            return;
        spool.Append(MemoryMarshal.Cast<T, double>(CollectionsMarshal.AsSpan(pending)));
        spooled += pending.Count;
        pending.Clear();
    }
}
