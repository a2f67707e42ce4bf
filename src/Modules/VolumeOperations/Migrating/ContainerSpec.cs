using System.Net;
using System.Text.Json.Nodes;
using VBackup.Core.Contracts.Containers;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// The settings with which a container is created again on another engine, without those that are valid only on its own
/// engine.
/// </summary>
internal sealed class ContainerSpec
{
    private const int ShortId = 12;

    private static readonly string[] Namespaces = ["NetworkMode", "PidMode", "IpcMode"];
    private static readonly string[] WantedOfEndpoints =
        ["IPAMConfig", "Links", "Aliases", "DriverOpts", "GwPriority", "MacAddress"];

    private readonly JsonObject _config;
    private readonly JsonObject _hostConfig;

    /// <param name="found">The engine's JSON description of the container.</param>
    /// <param name="neighbours">
    /// All containers of that engine. Ids mean nothing on another, so they are turned into names.
    /// </param>
    public ContainerSpec(Container container, JsonObject found, IReadOnlyList<Container> neighbours, EngineInfo engine)
    {
        Container = container;
        _config = found["Config"]!.DeepClone().AsObject();
        _hostConfig = found["HostConfig"]!.DeepClone().AsObject();
        NameNeighbours(neighbours);
        NameVolumes();
        ReadEndpoints(found["NetworkSettings"]?["Networks"] as JsonObject ?? []);
        DropWhatDockerChose(engine);
        if (MainEndpoint is { } main)
        {
            InterfaceSettings.GatherInEndpoint(_config, _hostConfig, main);
        }
    }

    public Container Container { get; }

    /// <summary>The container's settings in each of its networks, by the network's name.</summary>
    public Dictionary<string, JsonObject> Endpoints { get; } = [];

    /// <summary>The names of the containers without which this container cannot be created or started.</summary>
    public HashSet<string> Requires { get; } = [];

    /// <summary>The entries of <c>Config</c> and <c>HostConfig</c> together, except the image, for comparing.</summary>
    public IEnumerable<KeyValuePair<string, JsonNode?>> Settings =>
        _config.Concat(_hostConfig).Where(setting => setting.Key != "Image");

    /// <summary>The MAC address in the main network, wherever the engine's version of the API has it.</summary>
    public JsonNode? MacAddress => (MainEndpoint ?? _config)[InterfaceSettings.MacAddress];

    private string MainNetwork => (string?)_hostConfig["NetworkMode"] ?? "";

    private JsonObject? MainEndpoint => Endpoints.GetValueOrDefault(MainNetwork);

    /// <summary>
    /// Builds the request that creates the container. Before version 1.44 of the API, a request takes only one network,
    /// so the others are connected afterwards.
    /// </summary>
    /// <param name="api">The version of the API that the request is sent to.</param>
    public JsonObject ToRequest(string image, Version api)
    {
        var request = _config.DeepClone().AsObject();
        request["Image"] = image;
        request["HostConfig"] = _hostConfig.DeepClone();

        // Without any entry point, the container would get that of the image again.
        request["Entrypoint"] = request["Entrypoint"] is JsonArray { Count: > 0 } own
            ? own.DeepClone()
            : new JsonArray("");
        var endpoint = MainEndpoint?.DeepClone().AsObject();
        InterfaceSettings.Place(request, endpoint, api);
        if (endpoint is not null)
        {
            request["NetworkingConfig"] = new JsonObject
            {
                ["EndpointsConfig"] = new JsonObject { [MainNetwork] = endpoint },
            };
        }

        return request;
    }

    private static List<string> Texts(JsonNode? list) => [.. (list as JsonArray ?? []).Select(item => $"{item}")];

    private static JsonArray ToJson(IEnumerable<string> texts) => [.. texts.Select(text => (JsonNode)text)];

    /// <summary>
    /// Whether the MAC address was made from the IP address, as older engines do. On the target, another container may
    /// get the same MAC address.
    /// </summary>
    private static bool IsDerived(string mac, string address) =>
        IPAddress.TryParse(address, out var parsed)
            && mac == $"02:42:{string.Join(':', parsed.GetAddressBytes().Select(part => $"{part:x2}"))}";

    private void NameNeighbours(IReadOnlyList<Container> neighbours)
    {
        foreach (var key in Namespaces)
        {
            if ($"{_hostConfig[key]}".Split(':', 2) is ["container", var other])
            {
                _hostConfig[key] = $"container:{AddRequired(other)}";
            }
        }

        _hostConfig["VolumesFrom"] = ToJson(
            Texts(_hostConfig["VolumesFrom"]).Select(entry => entry.Split(':'))
                .Select(parts => string.Join(':', [AddRequired(parts[0]), .. parts[1..]])));
        foreach (var link in Texts(_hostConfig["Links"]))
        {
            AddRequired(link.Split(':')[0].TrimStart('/'));
        }

        string AddRequired(string reference)
        {
            var name = neighbours.FirstOrDefault(neighbour => neighbour.IsCalled(reference))?.Name ?? reference;
            Requires.Add(name);
            return name;
        }
    }

    /// <summary>An anonymous volume keeps its name, or the new container would get an empty one.</summary>
    private void NameVolumes()
    {
        var binds = Texts(_hostConfig["Binds"]).FindAll(bind => bind.Contains(':'));
        foreach (var mount in Container.Mounts.Where(mount => !mount.IsBind))
        {
            if ((_hostConfig["Mounts"] as JsonArray)?.FirstOrDefault(asked => IsAt($"{asked?["Target"]}")) is { } asked)
            {
                asked["Source"] = mount.Source;
            }
            else if (!binds.Exists(bind => IsAt(bind.Split(':')[1])))
            {
                binds.Add($"{mount.Source}:{mount.Target}{(mount.Writable ? "" : ":ro")}");
            }

            bool IsAt(string target) => Path.GetFullPath(Path.Join("/", target, ".")) == mount.Target;
        }

        _hostConfig["Binds"] = ToJson(binds);
    }

    private void ReadEndpoints(JsonObject networks)
    {
        // The main network may be named by its id, and the container may have been disconnected from it since.
        var main = MainNetwork is "" or "default" ? "bridge" : MainNetwork;
        _hostConfig["NetworkMode"] = networks.Count == 0 || networks.ContainsKey(main)
            ? main
            : networks
                .MaxBy(network => $"{network.Value?["NetworkID"]}".StartsWith(main, StringComparison.Ordinal))
                .Key;
        foreach (var (name, found) in networks.Where(network => network.Key is not ("host" or "none")))
        {
            var endpoint = new JsonObject(
                WantedOfEndpoints
                    .Where(key => found?[key] is not null)
                    .Select(key => KeyValuePair.Create(key, found![key]?.DeepClone())));
            endpoint["Aliases"] = ToJson(Texts(endpoint["Aliases"]).Where(alias => alias != Container.Id[..ShortId]));

            var mac = $"{endpoint[InterfaceSettings.MacAddress]}";
            if (mac.Length == 0 || IsDerived(mac, $"{found?["IPAddress"]}"))
            {
                endpoint.Remove(InterfaceSettings.MacAddress);
            }

            Endpoints[name] = endpoint;
        }
    }

    private void DropWhatDockerChose(EngineInfo engine)
    {
        var hostname = $"{_config["Hostname"]}";
        var sharesNetwork = MainNetwork.StartsWith("container:", StringComparison.Ordinal);
        if (hostname == Container.Id[..ShortId] || sharesNetwork
            || (hostname == engine.Name && (MainNetwork == "host" || $"{_hostConfig["UTSMode"]}" == "host")))
        {
            _config.Remove("Hostname");
        }

        // A container that shares a network has exposed ports from its image, but the engine refuses them in a request.
        if (sharesNetwork)
        {
            _config.Remove("ExposedPorts");
        }
    }
}
