using GpuSurv.Engine.Markers;
using GpuSurv.IO;

namespace GpuSurv.Bench;

internal sealed class DecodingComparison : Comparison
{
    private const int Subjects = 50_000;
    private const int Markers = 1000;

    public override string Name => "decoding";

    public override string Summary =>
        "50,000 x 1,000 dosages in each format, opened and decoded on one thread, beside plink2 --freq";

    public override void Run(string scratch, string[] arguments)
    {
        string In(string name) => Path.Combine(scratch, name);
        ImputedFiles.WriteBgen(In("plain.bgen"), [.. Enumerable.Range(1, Subjects).Select(i => $"s{i}")], Markers);
        if (Plink(In("g"), "--bgen", In("plain.bgen"), "ref-first", "--make-pgen") is null)
            return;
        Plink(In("zlib-8"), "--pfile", In("g"), "--export", "bgen-1.2", "bits=8");
        Plink(In("zstd-16"), "--pfile", In("g"), "--export", "bgen-1.3", "bits=16");
        Plink(In("g"), "--pfile", In("g"), "--export", "vcf", "bgz", "vcf-dosage=DS-force");
        Compare(In("g.pgen"), "--pfile", In("g"));
        Compare(In("zlib-8.bgen"), "--bgen", In("zlib-8.bgen"), "ref-last");
        Compare(In("zstd-16.bgen"), "--bgen", In("zstd-16.bgen"), "ref-last");
        Compare(In("g.vcf.gz"), "--vcf", In("g.vcf.gz"), "dosage=DS");
    }

    private static string? Plink(string output, params string[] words) =>
        Execute("plink2", [.. words, "--threads", "1", "--out", output]);

    private static void Compare(string path, params string[] input)
    {
        double plink = TimeOnce(() => Plink($"{path}-counts", [.. input, "--freq"]));
        Print(Path.GetFileName(path), Time(() => Decode(path)), "plink2", plink);
    }

    private static void Decode(string path)
    {
        MarkerSet markers = MarkerFile.Open(path);
        MarkerBlock? spent = null;
        for (int block = 0; block < markers.Blocks; block++)
            spent = markers.ReadBlock(block, spent);
    }
}
