using System.Net.Http.Headers;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>The requests to rclone's remote control. Paths are relative to the destination.</summary>
internal sealed class RcloneClient(RcloneDaemon daemon, RcloneOptions options) : IAsyncDisposable
{
    // rclone has time limits for the remote, and the step's watchdog has one for rclone.
    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false })
    {
        BaseAddress = daemon.Address,
        Timeout = Timeout.InfiniteTimeSpan,
        DefaultRequestHeaders =
        {
            Authorization = new AuthenticationHeaderValue(
                "Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes($"{RcloneDaemon.User}:{daemon.Password}"))),
        },
    };

    public string Place => options.Place;

    public async Task<RemoteFeatures> FeaturesAsync(CancellationToken cancel)
    {
        var features = (await CallAsync("reach", "fsinfo", [], cancel))["Features"];
        return new RemoteFeatures(Has("Move"), Has("BucketBased"), Has("CanHaveEmptyDirectories"));

        bool Has(string feature) => (bool?)features?[feature] == true;
    }

    /// <returns>The entries by their own names, or null if the remote says that it has no such folder.</returns>
    public async Task<List<(StoredFile Entry, bool IsFolder)>?> ListAsync(string folder, CancellationToken cancel)
    {
        var request = new JsonObject { ["remote"] = folder, ["opt"] = new JsonObject { ["noMimeType"] = true } };
        try
        {
            var answer = await CallAsync(folder == "" ? "list" : $"list {folder} in", "list", request, cancel);
            return [.. answer["list"]!.AsArray().Select(item => (EntryOf(item!), (bool)item!["IsDir"]!))];
        }
        catch (RcloneException error) when (error.IsMissingFolder)
        {
            return null;
        }
    }

    /// <summary>Whether the remote finds a file under a path, which need not be that file's exact path.</summary>
    /// <param name="shownAs">The file that is about to be written.</param>
    public async Task<bool> FindsFileAsync(string path, string shownAs, CancellationToken cancel)
    {
        var only = new JsonObject { ["filesOnly"] = true, ["noModTime"] = true, ["noMimeType"] = true };
        var request = new JsonObject { ["remote"] = path, ["opt"] = only };
        return (await CallAsync($"write {shownAs} to", "stat", request, cancel))["item"] is not null;
    }

    /// <param name="range">Null for the whole file.</param>
    public async Task DownloadAsync(string path, RangeHeaderValue? range, Stream output, CancellationToken cancel)
    {
        var action = $"read {path} from";
        var escaped = string.Join('/', $"[{RcloneDaemon.Destination}]/{path}".Split('/').Select(Uri.EscapeDataString));
        using var request = new HttpRequestMessage(HttpMethod.Get, escaped) { Headers = { Range = range } };
        using var response = await SendAsync(action, request, cancel);
        var body = await response.Content.ReadAsStreamAsync(cancel);
        try
        {
            await body.CopyToAsync(output, cancel);
        }
        catch (HttpIOException)
        {
            throw RcloneErrors.Explain(options, action, await daemon.WhyEndedAsync() ?? "the download broke off");
        }
    }

    /// <summary>Stores exactly this many bytes. On most remotes, they show under the path as they arrive.</summary>
    /// <param name="shownAs">The file's name in messages.</param>
    /// <exception cref="WrongSizeException">The pump has written more or fewer bytes.</exception>
    public Task UploadAsync(string path, string shownAs, long size, Pump write, CancellationToken cancel)
    {
        return UploadSource.ServeAsync(size, write, FetchAsync, cancel);

        Task FetchAsync(string url, CancellationToken token) =>
            CallAsync($"write {shownAs} to", "copyurl", new() { ["remote"] = path, ["url"] = url }, token);
    }

    /// <summary>If a file has the new name already, rclone deletes that file first.</summary>
    public Task MoveAsync(string from, string to, CancellationToken cancel)
    {
        var request = new JsonObject
        {
            ["srcFs"] = RcloneDaemon.Destination,
            ["srcRemote"] = from,
            ["dstFs"] = RcloneDaemon.Destination,
            ["dstRemote"] = to,
        };
        return CallAsync($"write {to} to", "movefile", request, cancel);
    }

    public Task DeleteAsync(string path, CancellationToken cancel) =>
        CallAsync($"delete {path} from", "deletefile", new() { ["remote"] = path }, cancel);

    /// <summary>Fails if the folder is not empty.</summary>
    public Task DeleteFolderAsync(string folder, CancellationToken cancel) =>
        CallAsync($"delete {folder} from", "rmdir", new() { ["remote"] = folder }, cancel);

    public ValueTask DisposeAsync()
    {
        _http.Dispose();
        return daemon.DisposeAsync();
    }

    private static StoredFile EntryOf(JsonNode item) => new(
        (string)item["Name"]!,
        (long)item["Size"]!,
        item["ModTime"] is JsonValue value && value.TryGetValue(out DateTimeOffset time) ? time : DateTime.UnixEpoch);

    private static string ErrorIn(string answer)
    {
        try
        {
            return (string?)JsonNode.Parse(answer)?["error"] ?? answer;
        }
        catch (JsonException)
        {
            return answer;
        }
    }

    private async Task<JsonNode> CallAsync(
        string action, string operation, JsonObject parameters, CancellationToken cancel)
    {
        parameters["fs"] = RcloneDaemon.Destination;
        using var request = new HttpRequestMessage(HttpMethod.Post, $"operations/{operation}")
        {
            // rclone 1.60 ignores the content if its type names a character set.
            Content = new StringContent(parameters.ToJsonString(), new MediaTypeHeaderValue("application/json")),
        };
        using var response = await SendAsync(action, request, cancel);
        return JsonNode.Parse(await response.Content.ReadAsByteArrayAsync(cancel))!;
    }

    private async Task<HttpResponseMessage> SendAsync(
        string action, HttpRequestMessage request, CancellationToken cancel)
    {
        var completion = request.Method == HttpMethod.Get
            ? HttpCompletionOption.ResponseHeadersRead
            : HttpCompletionOption.ResponseContentRead;
        try
        {
            var response = await _http.SendAsync(request, completion, cancel);
            if (response.IsSuccessStatusCode)
            {
                return response;
            }

            using (response)
            {
                throw RcloneErrors.Explain(options, action, ErrorIn(await response.Content.ReadAsStringAsync(cancel)));
            }
        }
        catch (HttpRequestException error)
        {
            throw RcloneErrors.Explain(options, action, await daemon.WhyEndedAsync() ?? error.Message);
        }
    }
}

internal sealed record RemoteFeatures(bool CanRename, bool IsBucket, bool KeepsEmptyFolders);
