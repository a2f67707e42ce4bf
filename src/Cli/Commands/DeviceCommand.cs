using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;

namespace VBackup.Cli.Commands;

internal static class DeviceCommand
{
    private static readonly Argument<string?> Device = new("NAME")
    {
        Description = "The device; it may be left out if the config knows only one",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private static readonly Argument<string> UsedDevice = new("NAME") { Description = "The device" };
    private static readonly Argument<string[]> Program =
        new("COMMAND") { Description = "After --", Arity = ArgumentArity.OneOrMore };

    public static Command Create() => new Verb(
        "device", "Look at, wake and hold the devices that a controller turns on and off")
    {
        Examples = ["device status", "device wake nas"],
        Subcommands =
        {
            Define("status", "Show whether devices are on, and who uses them", StatusAsync),
            Remote("wake", "Wake the device, and keep it on until `release`", WakeAsync),
            Remote("release", "End the lease of `wake`, and one that a run on this host left behind", ReleaseAsync),
            Remote(
                "enable", "Let the controller grant leases and shut down",
                (device, cancel) => SwitchAsync(device, true, cancel)),
            Remote(
                "disable", "Stop the controller from doing either",
                (device, cancel) => SwitchAsync(device, false, cancel)),
            Define(
                "hold", "On the device itself: postpone any shutdown until `unhold`",
                invocation => HoldAsync(invocation, hold: true)),
            Define(
                "unhold", "On the device itself: take back `hold`", invocation => HoldAsync(invocation, hold: false)),
            new Verb("use", "Wake the device, and keep it on while a command runs", [], UseAsync)
            {
                Arguments = { UsedDevice, Program },
                Examples = ["device use nas -- rsync -a photos/ nas:photos/"],
            }.WithoutJson(),
        },
    };

    private static Verb Define(string name, string description, Func<Invocation, Task<int>> action) =>
        new(name, description, [], action) { Arguments = { Device }, Examples = [$"device {name} nas"] };

    private static Verb Remote(
        string name, string description, Func<DeviceRemote, CancellationToken, Task<string>> action) =>
        Define(name, description, async invocation =>
        {
            var device = LoadDevices(invocation).One(invocation.Find(Device));
            return PrintMessage(invocation, device.Name, await action(device, invocation.Cancel));
        });

    private static KnownDevices LoadDevices(Invocation invocation) => new(
        invocation.Loader, ServiceConfig.Load(invocation.Loader), invocation.Services.Settings,
        invocation.Services.Secrets, invocation.Log);

    private static int PrintMessage(Invocation invocation, string device, string message)
    {
        invocation.Print(new { Device = device, Message = message }, () => invocation.Screen.WriteResult(message));
        return ExitCode.Success;
    }

    private static async Task<string> WakeAsync(DeviceRemote device, CancellationToken cancel) =>
        $"{await device.WakeAsync(cancel)}, and is kept on until `vbackup device release {device.Name}`";

    private static async Task<string> ReleaseAsync(DeviceRemote device, CancellationToken cancel) =>
        await device.ReleaseAsync(cancel)
            ? $"{device.Name} is released"
            : $"{device.Name} is released by hand, but a process on this host still uses it";

    private static async Task<string> SwitchAsync(DeviceRemote device, bool enable, CancellationToken cancel)
    {
        await device.SwitchAsync(enable, cancel);
        return $"the controller of {device.Name} is {(enable ? "enabled" : "disabled")}";
    }

    private static async Task<int> StatusAsync(Invocation invocation)
    {
        var known = LoadDevices(invocation);
        var name = invocation.Find(Device);
        var statuses = new List<DeviceStatus>();
        var isComplete = true;
        foreach (var device in name is null ? known.All() : [known.One(name)])
        {
            isComplete &= await invocation.TryAsync(
                device.Name, async () => statuses.Add(await device.StatusAsync(invocation.Cancel)));
        }

        invocation.Print(
            new { Devices = statuses },
            () => invocation.Screen.WriteTable(
                ["DEVICE", "STATUS", "CONTROLLER", "ACTIVE", "WAITING"], statuses.Select(ToRow), whenEmpty: null));
        return isComplete ? ExitCode.Success : ExitCode.Failure;

        static Cell[] ToRow(DeviceStatus device) =>
        [
            device.Name, device.Status ?? "unknown", device.Controller ?? "unknown", Users(device.Active),
            Users(device.Waiting),
        ];

        static string Users(string[] users) => users.Length > 0 ? Words.List(users) : "-";
    }

    private static Task<int> HoldAsync(Invocation invocation, bool hold)
    {
        var agent = LoadDevices(invocation).OwnAgent(invocation.Find(Device));
        var folder = new HoldFolder(agent.HoldDir);
        if (hold)
        {
            folder.Hold();
        }
        else
        {
            folder.Unhold();
        }

        var holds = folder.Holds();
        var state = holds.Count > 0 ? $"is held by {Words.List(holds)}" : "is not held";
        return Task.FromResult(PrintMessage(invocation, agent.Device, $"{agent.Device} {state}"));
    }

    private static async Task<int> UseAsync(Invocation invocation)
    {
        var program = new Foreground(invocation.Get(Program));
        var device = LoadDevices(invocation).One(invocation.Get(UsedDevice));
        var access = await device.UseAsync(invocation.Services.Leases, invocation.Cancel);
        invocation.Log.Information("{News:l}", access.Verdict.Reason);
        return await access.UseAsync(program.RunAsync, invocation.Cancel);
    }
}
