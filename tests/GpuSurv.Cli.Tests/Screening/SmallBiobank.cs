using System.Globalization;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// A folder with simulated outcomes, and the means to write the same subjects' genotypes in many ways.
/// </summary>
internal sealed class SmallBiobank : IDisposable
{
    public const int Size = 301;

    private readonly Scratch scratch = new();
    private readonly Random random = new(7);

    /// <summary>Each named chromosome gets six markers, called 6_0 to 6_5 and so on, 1,000 bases apart.</summary>
    public SmallBiobank(params string[] chromosomes)
    {
        Sexes = [.. Everyone.Select(_ => random.Next(1, 3))];
        Ages = [.. Everyone.Select(_ => random.Next(40, 70))];
        Variants = [.. chromosomes.SelectMany(name => Enumerable.Range(0, 6), Draw)];
        string[] intervals = [.. Everyone.Select(Interval)];
        Write("outcomes.txt", ["FID IID left right", .. Everyone.Select(i => $"f{i} s{i} {intervals[i]}")]);
        Write("whole.txt", ["FID IID left right age", .. Everyone.Select(i => $"f{i} s{i} {intervals[i]} {Ages[i]}")]);
    }

    public static int[] Everyone { get; } = [.. Enumerable.Range(0, Size)];

    /// <summary>PLINK's codes.</summary>
    public int[] Sexes { get; }

    public int[] Ages { get; }

    public Variant[] Variants { get; }

    public string Folder => scratch.Folder;

    public string this[string name] => scratch[name];

    /// <summary>A tab-separated file's rows, by the text in one column.</summary>
    public static Dictionary<string, Dictionary<string, string>> Rows(string path, string key = "variant_id")
    {
        string[][] lines = [.. File.ReadLines(path).Select(line => line.Split('\t'))];
        return lines.Skip(1).Select(cells => lines[0].Zip(cells).ToDictionary()).ToDictionary(row => row[key]);
    }

    public static double Number(string cell) =>
        cell == "NA" ? double.NaN : double.Parse(cell, CultureInfo.InvariantCulture);

    public string Write(string name, IEnumerable<string> lines) => scratch.Write(name, string.Join('\n', lines) + '\n');

    /// <summary>Writes a PLINK set, by default of every marker and subject, and gives its .bed file.</summary>
    public string Bed(string stem, IEnumerable<Variant>? variants = null, int[]? subjects = null)
    {
        Variant[] some = [.. variants ?? Variants];
        subjects ??= Everyone;
        Write($"{stem}.fam", subjects.Select(i => $"f{i} s{i} 0 0 {Sexes[i]} -9"));
        Write($"{stem}.bim", some.Select(v => $"{v.Chromosome} {v.Id} 0 {v.Position} {v.Effect} {v.Other}"));
        int[] codes = [0b11, 0b10, 0b00];
        byte Packed(Variant variant, int[] four) =>
            (byte)four.Select((i, k) => (variant.Copies[i] is { } copies ? codes[copies] : 0b01) << (2 * k)).Sum();
        IEnumerable<byte> calls = some.SelectMany(_ => subjects.Chunk(4), Packed);
        File.WriteAllBytes(this[$"{stem}.bed"], [0x6C, 0x1B, 1, .. calls]);
        return this[$"{stem}.bed"];
    }

    /// <summary>The words of a screen of whole.txt.</summary>
    public string[] Job(string markers, params string[] more) =>
        ["screen", this["whole.txt"], "--model", "weibull", "--markers", markers, .. more];

    /// <summary>Runs that screen, and gives the path of its table.</summary>
    public string Screen(string markers, params string[] more)
    {
        string folder = this[$"out-{Guid.NewGuid():N}"];
        ToolRun.Of([.. Job(markers, more), "--out", folder]).Succeeded();
        return Path.Combine(folder, ScreenCommand.TableFile);
    }

    /// <summary>Runs a PLINK in the folder, or skips the test.</summary>
    public void Plink(string program, string words)
    {
        string? plink = ChildProcess.Find(program);
        Assert.SkipWhen(plink is null, $"{program} is not installed.");
        ChildProcess.Run(plink, [.. words.Split(' '), "--memory", "640", "--threads", "1"], Folder).Succeeded();
    }

    public void Dispose() => scratch.Dispose();

    private Variant Draw(string chromosome, int number)
    {
        double frequency = 0.15 + 0.1 * number;
        int Allele() => random.NextDouble() < frequency ? 1 : 0;
        int? Call(int subject)
        {
            bool isMale = Sexes[subject] == 1;
            if (random.Next(40) == 0 || (chromosome == "Y" && !isMale))
                return null;
            bool isHaploid = chromosome == "MT" || (isMale && chromosome is "X" or "Y");
            return isHaploid ? 2 * Allele() : Allele() + Allele();
        }
        return new(chromosome, $"{chromosome}_{number}", 1000 * (number + 1), "A", "G", [.. Everyone.Select(Call)]);
    }

    /// <summary>The second and the last marker raise the hazard.</summary>
    private string Interval(int subject)
    {
        double risk = Math.Exp(0.8 * ((Variants[1].Copies[subject] ?? 0) + (Variants[^1].Copies[subject] ?? 0)));
        int year = (int)(-12 * Math.Log(random.NextDouble()) / risk);
        return year < 6 ? $"{year} {year + 1}" : "6 NA";
    }

    /// <summary>A marker, with each subject's copies of its effect allele.</summary>
    public sealed record Variant(
        string Chromosome,
        string Id,
        long Position,
        string Effect,
        string Other,
        int?[] Copies
    );
}
