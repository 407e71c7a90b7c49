using System.Text.Json.Nodes;
using GpuSurv.Api;
using GpuSurv.IO;
using GpuSurv.Runtime.Backends;
using GpuSurv.Studies.DeviceChecks;

namespace GpuSurv.Cli;

internal sealed class DevicesCommand : ToolCommand
{
    private const double UsualSeconds = 1;

    private static readonly Flag Check = new(
        "--check",
        null,
        "Check every kernel of one device against the CPU, time jobs on both, and give a report to share."
    );
    private static readonly Flag Seconds = new(
        "--seconds",
        "S",
        "With --check: enlarge each timed job until it takes this long on the device; 0 times nothing. Default: 1."
    );
    private static readonly Flag[] CheckFlags =
    [
        Flags.Backend with
        {
            Help = "With --check: cuda, opencl or emulator. Default: GPUSURV_BACKEND, else any GPU's.",
        },
        Flags.Device,
        Flags.Threads,
        Seconds,
    ];

    public override string Name => "devices";

    public override string Summary => "List what can run here and why the rest cannot, or check a device in full.";

    public override string Example => "gpusurv devices";

    public override IEnumerable<Flag> Options => [Check, .. CheckFlags];

    public override IReadOnlyList<string> Files => [DeviceCheckView.TextFile];

    public override IEnumerable<string> FilesOf(Invocation invocation) => invocation.Has(Check) ? Files : [];

    public override Outcome Run(Invocation invocation)
    {
        if (invocation.Has(Check))
            return CheckDevice(invocation);
        invocation.Refuse($"without {Check}", CheckFlags);
        var devices = Devices.List();
        return new(() => new() { ["devices"] = StrictJson.Array(devices, ToJson) }, () => ToText(devices));
    }

    private static Outcome CheckDevice(Invocation invocation)
    {
        double seconds = invocation.Number(Seconds) ?? UsualSeconds;
        if (seconds < 0)
            throw new InputException($"{Seconds} must not be negative.");
        DeviceBackend chosen = BackendChoice.Named(invocation.Configure(new FitOptions()));
        CatalogEntry entry = DeviceCatalog.EntryOf(chosen.Devices[0]);
        invocation.Note($"Checking {entry.Label}. Compiling its kernels may take a minute or two.");

        var check = new DeviceCheck(
            chosen.Devices[0],
            chosen.HostThreads,
            invocation.Progress,
            invocation.Cancellation
        );
        check.Check(KernelCases.All);
        if (seconds > 0)
            check.Time(SampleJob.All, seconds);
        return new DeviceCheckView(entry, check, chosen.HostThreads).ToOutcome(chosen.Warnings);
    }

    private static JsonObject ToJson(DeviceInfo device) =>
        new()
        {
            ["backend"] = Spellings.Of(device.Backend),
            ["name"] = device.Name,
            ["usable"] = device.Usable,
            ["detail"] = device.Detail,
            ["number"] = device.Number,
            ["driver"] = device.Driver,
        };

    private static string ToText(IEnumerable<DeviceInfo> devices)
    {
        var table = new ResultTable("Back end", "No.", "Device", "Driver", "Usable", "Detail")
        {
            TextColumns = [0, 2, 3, 4, 5],
        };
        foreach (DeviceInfo device in devices)
        {
            string usable = device.Usable ? "yes" : "no";
            string backend = Spellings.Of(device.Backend);
            table.Add(backend, $"{device.Number}", device.Name, device.Driver ?? "", usable, device.Detail);
        }

        return table.ToText();
    }
}
