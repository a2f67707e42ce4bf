using System.Text.Json.Nodes;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A sandbox with a Mosquitto of its own, and room for further hosts: installations in folders of their names.</summary>
public abstract class ServiceSandbox : ModuleSandbox
{
    protected const string Base = "device/pi/vbackup", TriggerTopic = $"{Base}/status/desired";
    protected const string Nas = "device/nas", Controller = $"{Nas}/controller";

    private readonly List<Child> _children = [];

    protected ServiceSandbox(Lab lab)
        : base(lab) => Wire = new Wire(Broker.Port);

    protected Broker Broker { get; } = new();

    protected Wire Wire { get; }

    protected NetworkCard Card { get; } = new();

    /// <summary>Further keys for the config.json that <see cref="Serve"/> writes.</summary>
    protected object BaseKeys { get; set; }

    protected object Auth(string name = "pi") => new { host = "127.0.0.1", port = Broker.Port, client_name = name };

    protected object MqttController(string name = "pi", object keys = null) =>
        Merge(new { type = "mqtt", device = "nas", controller_timeout_sec = 60, auth = Auth(name) }, keys);

    protected static object LocalSync(object controller, string path = "remote", object setup = null) =>
        new { type = "local", config = new { path }, interval = new { frame = "DAILY" }, controller, setup };

    /// <summary>A hook that waits, once it has made the file <c>reached</c>, until there is a file <c>go</c>.</summary>
    protected static object Stall() => new { before = "touch reached; while [ -e reached ] && [ ! -e go ]; do sleep 0.05; done" };

    protected void AwaitFile(string path) => Eventually.Holds(() => Exists(path), () => $"the file {path}.\n{AllSaid()}");

    protected Child Spawn(string arguments)
    {
        _children.Add(Start(arguments));
        return _children[^1];
    }

    /// <summary>Starts the service of the sandbox's own installation, or of a further host.</summary>
    /// <param name="keys">Those of service.json besides <c>mqtt</c>, which they may replace.</param>
    protected Child Serve(object keys = null, string host = null)
    {
        var folder = host ?? ".";
        Write($"{folder}/config.json", Merge(new { save_dir = "save", tmp_dir = At("tmp") }, BaseKeys));
        Write($"{folder}/service.json", Merge(new { mqtt = new { auth = Auth(host ?? "pi") } }, keys));
        var service = Spawn($"serve -c {folder}/config.json");
        service.Says("is ready");
        return service;
    }

    /// <summary>The same, and waits until it listens.</summary>
    protected Child ServeOnline(object keys = null, string host = null)
    {
        var availability = $"device/{host ?? "pi"}/vbackup/availability";
        var before = Wire.On(availability).Count(payload => payload == "online");
        var service = Serve(keys, host);
        Wire.Await($"{availability} online", before + 1);
        return service;
    }

    protected Child ServeController()
    {
        var device = new { name = "nas", mac = NetworkCard.Mac, Card.Broadcast, wait_before_stop = 0, minimum_run_time = 0 };
        var controller = Serve(new { devices = new[] { device } }, "hub");
        Wire.AwaitRetained($"{Controller}/status", "ENABLED");
        return controller;
    }

    /// <summary>Each shutdown leaves a file.</summary>
    protected Child ServeAgent(string command = "touch shutdown-$$")
    {
        var before = Wire.On($"{Nas}/status").Count(payload => payload == "Online");
        var agent = Serve(new { agent = new { device = "nas", shutdown_command = command, hold_dir = "holds" } }, "nas");
        Wire.Await($"{Nas}/status Online", before + 1);
        return agent;
    }

    protected int Shutdowns() => Directory.GetFiles(At("nas"), "shutdown-*").Length;

    protected void AwaitShutdown() => Eventually.Holds(() => Shutdowns() > 0, () => $"a shutdown.\n{AllSaid()}");

    /// <summary>Sends a trigger, and returns its answer.</summary>
    protected JsonNode Ask(object keys)
    {
        var id = DockerDaemon.Unique("id");
        Wire.Send(TriggerTopic, Merge(new { id }, keys));
        return AnswerTo(id);
    }

    protected JsonNode AnswerTo(string id) => Wire.AwaitJson($"{Base}/result", answer => (string)answer["id"] == id);

    /// <summary>An answer in short, such as "done: app backup done".</summary>
    protected static string Gist(JsonNode answer) => $"{answer["outcome"]}: " + string.Join(
        ", ", answer["steps"].AsArray().Select(step => $"{step["job"]} {step["step"]} {step["outcome"] ?? step["would"]}"));

    protected override void CleanUp()
    {
        Enumerable.Reverse(_children).ToList().ForEach(child => child.Dispose());
        Wire.Dispose();
        Broker.Dispose();
        Card.Dispose();
    }

    private string AllSaid() => string.Join('\n', _children.Select(child => child.Output + child.Errors).Concat(Wire.Lines));
}
