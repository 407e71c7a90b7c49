using System.Text.Json.Nodes;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Cli.Tests;

/// <summary>Jobs that go on with another back end, device or precision than they began with.</summary>
public sealed class MovedJobTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Shards_from_each_precision_and_the_CPU_merge_into_the_CPUs_answer()
    {
        string device = OpenCLDevice();
        CopyFixture("format-1");
        string[] job = ["fit", scratch["cohort.csv"], "--model", "weibull", "--bootstrap", "6"];
        string[] places = ["--backend opencl", $"--device {device} --doubles", "--backend cpu"];
        for (int shard = 1; shard <= places.Length; shard++)
            ToolRun
                .Of([.. job, .. places[shard - 1].Split(' '), "--shard", $"{shard}/3", "--out", scratch["out"]])
                .Succeeded();

        ToolRun merged = ToolRun.Of("merge", scratch["out"], "--backend", "cpu", "--json");

        Assert.Equal(ReleasedError(), FirstError(merged.Json), 1e-5);
        Assert.Contains("saved work ran on the opencl", merged.Error);
    }

    [Theory]
    [InlineData("floats")]
    [InlineData("doubles")]
    public void A_checkpoint_of_the_release_goes_on_on_a_device(string precision)
    {
        string[] place =
        [
            "--device",
            OpenCLDevice(),
            .. precision == "doubles" ? ["--doubles"] : Array.Empty<string>(),
        ];
        CopyFixture("format-1");
        string[] job = ["fit", scratch["cohort.csv"], "--model", "weibull", "--bootstrap", "6", "--json"];

        ToolRun resumed = ToolRun.Of([.. job, "--out", scratch["interrupted"], .. place]);

        Assert.Equal(ReleasedError(), FirstError(resumed.Json), 1e-5);
        Assert.Equal(precision, (string?)resumed.Json["precision"]);
        Assert.Contains("saved work ran on the cpu", resumed.Error);
    }

    [Fact]
    public void A_screen_that_the_release_began_with_floats_goes_on_with_doubles()
    {
        CopyFixture("format-1-floats");
        string[] job = ["screen", scratch["cohort.csv"], "--markers", scratch["markers.csv"], "--cuts", "2"];
        ToolRun.Of([.. job, "--doubles", "--out", scratch["shards"], "--shard", "1/2"]).Succeeded();

        JsonNode merged = ToolRun.Of("merge", scratch["shards"], "--json").Json;
        JsonNode fresh = ToolRun.Of([.. job, "--json"]).Json;

        Assert.Equal((double)fresh["top"]![0]!["negLog10P"]!, (double)merged["top"]![0]!["negLog10P"]!, 1e-6);
        Assert.Contains("Choose one", ToolRun.Refused([.. job, "--floats", "--doubles"]));
    }

    private static double FirstError(JsonNode model) => (double)model["coefficients"]![0]!["se"]!;

    private static string OpenCLDevice()
    {
        CatalogEntry? entry = DeviceCatalog.Entries.FirstOrDefault(each =>
            each is { Kind: BackendKind.OpenCL, Obstacle: null }
        );
        Assert.SkipWhen(entry is null, "No usable OpenCL device: install PoCL and build tests/opencl-on-pocl.");
        return $"{entry.Number}";
    }

    private double ReleasedError() => double.Parse(File.ReadAllText(scratch["se.txt"]), null);

    private void CopyFixture(string name)
    {
        string folder = Repository.File("tests", "GpuSurv.Cli.Tests", "Jobs", name);
        foreach (string file in Directory.GetFiles(folder, "*", SearchOption.AllDirectories))
        {
            string copy = scratch[Path.GetRelativePath(folder, file)];
            Directory.CreateDirectory(Path.GetDirectoryName(copy)!);
            File.Copy(file, copy);
        }
    }
}
