using GpuSurv.Engine.Markers;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

/// <summary>What the tests of the formats of genotypes share.</summary>
internal static class FormatChecks
{
    /// <summary>A step of a .pgen file's dosages, with room for the rounding of their sources.</summary>
    public const double PgenStep = 1e-4;

    /// <summary>Runs a program in the folder, or skips the test if it is not installed.</summary>
    public static void Run(Scratch scratch, string program, string words)
    {
        string? path = ChildProcess.Find(program);
        Assert.SkipWhen(path is null, $"{program} is not installed.");
        ChildProcess.Run(path, words.Split(' ', StringSplitOptions.RemoveEmptyEntries), scratch.Folder).Succeeded();
    }

    public static void Plink(Scratch scratch, string words, string output = "g") =>
        Run(scratch, "plink2", $"{words} --memory 640 --threads 1 --out {output}");

    /// <summary>Writes g.vcf, and has PLINK 2 convert it to g.pgen.</summary>
    public static void MakePgen(Scratch scratch, string vcf, string more = "")
    {
        scratch.Write("g.vcf", vcf);
        Plink(scratch, $"--vcf g.vcf dosage=HDS --make-pgen {more}");
    }

    /// <summary>By marker and subject.</summary>
    public static List<double[]> Values(MarkerSet markers) =>
        [.. Enumerable.Range(0, markers.Blocks).SelectMany(block => Values(markers.ReadBlock(block)))];

    public static List<double[]> Values(string path) => Values(MarkerFile.Open(path));

    public static List<double[]> Values(MarkerBlock block)
    {
        int[] everyone = [.. Enumerable.Range(0, block.Subjects)];
        return [.. Enumerable.Range(0, block.Count).Select(marker => block.Values(marker, everyone))];
    }

    public static void Same(IReadOnlyList<double[]> expected, IReadOnlyList<double[]> actual, double tolerance = 1e-12)
    {
        Assert.Equal(expected.Count, actual.Count);
        for (int marker = 0; marker < expected.Count; marker++)
        {
            Assert.Equal(expected[marker].Length, actual[marker].Length);
            foreach ((int subject, double wanted) in expected[marker].Index())
            {
                double value = actual[marker][subject];
                if (!wanted.Equals(value) && !(Math.Abs(wanted - value) <= tolerance))
                    Assert.Fail($"Marker {marker}, subject {subject}: {value} should be {wanted}.");
            }
        }
    }

    /// <summary>
    /// Checks all values, and then scattered ones from the back to the front, as subsets and resumed jobs ask for them.
    /// </summary>
    public static void Holds(IReadOnlyList<double[]> expected, MarkerSet markers, double tolerance = 1e-12)
    {
        Same(expected, Values(markers), tolerance);
        int[] everyThird = [.. Enumerable.Range(0, markers.Count).Where(marker => marker % 3 == 1).TakeLast(60)];
        foreach (int[] some in everyThird.Chunk(5).Reverse())
            Same([.. some.Select(marker => expected[marker])], Values(markers.Read(some, null)), tolerance);
    }

    /// <summary>Asserts that opening or decoding is refused with a message that holds a phrase.</summary>
    public static void Refused(string path, string phrase) =>
        Assert.Contains(phrase, Assert.Throws<InputException>(() => Values(path)).Message, StringComparison.Ordinal);

    public static void Edit(string path, Func<byte[], byte[]> change) =>
        File.WriteAllBytes(path, change(File.ReadAllBytes(path)));
}
