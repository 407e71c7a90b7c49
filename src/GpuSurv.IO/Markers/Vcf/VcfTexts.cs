namespace GpuSurv.IO;

/// <summary>
/// Lends out readers of a VCF file's text. Those of ordinary gzip are kept, so that a block of variants can carry on
/// from an earlier one and need not start from the top.
/// </summary>
internal sealed class VcfTexts(StampedFile file)
{
    // Enough for the threads that read blocks at one time.
    private const int MostKept = 32;

    private readonly List<GzipText> kept = [];

    /// <summary>A reader that can move to an address.</summary>
    public VcfText Borrow(long address)
    {
        lock (kept)
        {
            if (kept.Where(text => text.Address <= address).MaxBy(text => text.Address) is { } nearest)
            {
                kept.Remove(nearest);
                return nearest;
            }
        }

        return VcfText.Open(file, isFirstPass: false);
    }

    public void Return(VcfText text)
    {
        if (text is not GzipText gzip)
        {
            text.Dispose();
            return;
        }

        lock (kept)
        {
            kept.Add(gzip);
            if (kept.Count <= MostKept)
                return;
            kept[0].Dispose();
            kept.RemoveAt(0);
        }
    }
}
