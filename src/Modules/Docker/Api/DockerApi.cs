using System.Net;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Docker.DotNet;
using VBackup.Core;
using VBackup.Core.Platform;
using VBackup.Modules.Docker.Connecting;

namespace VBackup.Modules.Docker.Api;

/// <summary>
/// Requests to one engine, each with a time limit and with failures put into words.
/// Nothing connects before the first request.
/// </summary>
internal sealed class DockerApi(EngineAddress address) : IDisposable
{
    public const string Unreachable = "cannot reach Docker";

    public static readonly TimeSpan TimeToAnswer = TimeSpan.FromMinutes(1);

    private readonly SemaphoreSlim _gate = new(1);
    private EngineSession? _session;

    public string Address => address.Text;

    /// <summary>Whether the engine shares this machine's files.</summary>
    public bool IsLocal => address.Socket is not null;

    /// <summary>Awaits a request, and returns null if the engine answers "not found".</summary>
    public static async Task<T?> OrMissingAsync<T>(Task<T> request)
    {
        try
        {
            return await request;
        }
        catch (BackupException error)
            when (error.InnerException is DockerApiException { StatusCode: HttpStatusCode.NotFound })
        {
            return default;
        }
    }

    /// <inheritdoc cref="OrMissingAsync"/>
    public Task<T?> FindAsync<T>(Func<DockerClient, CancellationToken, Task<T>> request, CancellationToken cancel) =>
        OrMissingAsync(CallAsync(request, cancel));

    public Task SendAsync(
        Func<DockerClient, CancellationToken, Task> request, CancellationToken cancel, TimeSpan? timeLimit = null) =>
        CallAsync(
            async (docker, token) =>
            {
                await request(docker, token);
                return true;
            },
            cancel,
            timeLimit);

    public Task<T> CallAsync<T>(
        Func<DockerClient, CancellationToken, Task<T>> request, CancellationToken cancel, TimeSpan? timeLimit = null) =>
        InSessionAsync((session, token) => request(session.Client, token), timeLimit, cancel);

    /// <summary>
    /// Returns the JSON documents of an answer as the engine wrote them. An answer may have several documents, or none.
    /// </summary>
    /// <param name="posted">The body to post, or null for a GET.</param>
    public Task<List<JsonObject>> ExchangeAsync(
        string path, HttpContent? posted, CancellationToken cancel, TimeSpan? timeLimit = null) =>
        InSessionAsync(
            async (session, token) =>
            {
                using var response = await session.SendAsync(path, posted, token);
                var lines = (await response.Content.ReadAsStringAsync(token)).Split('\n');
                return lines.Where(line => line.StartsWith('{'))
                    .Select(line => JsonNode.Parse(line)!.AsObject())
                    .ToList();
            },
            timeLimit,
            cancel);

    public async Task<JsonObject> GetAsync(string path, CancellationToken cancel, TimeSpan? timeLimit = null) =>
        (await ExchangeAsync(path, posted: null, cancel, timeLimit)).FirstOrDefault()
            ?? throw new BackupException($"what answers at {Address} is no Docker engine.");

    /// <summary>
    /// Posts without a cancellation token, because a request that is abandoned halfway leaves its outcome unknown.
    /// </summary>
    public async Task<JsonObject?> PostAsync(string path, JsonObject? body = null)
    {
        using var content = new StringContent(body?.ToJsonString() ?? "", Encoding.UTF8, "application/json");
        return (await ExchangeAsync(path, content, CancellationToken.None)).FirstOrDefault();
    }

    /// <summary>Copies an answer of any size to a stream, without a time limit.</summary>
    public Task DownloadAsync(string path, Stream to, CancellationToken cancel) => InSessionAsync(
        async (session, token) =>
        {
            using var response = await session.SendAsync(path, posted: null, token);
            await response.Content.CopyToAsync(to, token);
            return true;
        },
        Timeout.InfiniteTimeSpan,
        cancel);

    // The cast keeps a run without Docker from loading the Docker library.
    public void Dispose() => ((IDisposable?)_session)?.Dispose();

    private static string? MessageIn(string? answer)
    {
        try
        {
            return JsonNode.Parse(answer ?? "") is JsonObject body && body["message"] is JsonValue message
                ? $"{message}"
                : answer;
        }
        catch (JsonException)
        {
            return answer;
        }
    }

    private async Task<T> InSessionAsync<T>(
        Func<EngineSession, CancellationToken, Task<T>> request, TimeSpan? timeLimit, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(timeLimit ?? TimeToAnswer);

        // A request that is known to take long, such as the pull of an image, comes with a limit of its own.
        using var silence = timeLimit > TimeToAnswer ? Liveness.ExpectSilence() : null;
        try
        {
            return await request(_session ?? await OpenAsync(limit.Token), limit.Token).WaitAsync(limit.Token);
        }
        catch (DockerApiException error)
        {
            throw new BackupException($"Docker refused: {MessageIn(error.ResponseBody)?.Trim()}", error);
        }
        catch (Exception error) when (cancel.IsCancellationRequested)
        {
            // The library's handler wraps a cancellation in an error of its own.
            throw new OperationCanceledException("interrupted", error, cancel);
        }
        catch (Exception error) when (error is not BackupException)
        {
            var cause = limit.IsCancellationRequested
                ? $"no answer within {Words.Duration(timeLimit ?? TimeToAnswer)}"
                : CauseOf(error);
            var remedy = RemedyFor(cause);
            throw new BackupException($"{Unreachable} at {Address}: {cause}.{remedy}", error)
            {
                IsTimeout = limit.IsCancellationRequested,
            };
        }
    }

    private string CauseOf(Exception error) => IsLocal && !Path.Exists(address.Socket)
        ? "there is no such socket"
        : error.GetBaseException().Message.TrimEnd('.');

    private string RemedyFor(string cause)
    {
        if (IsLocal)
        {
            return " Check that it runs and that this user may use it, or set docker_host.";
        }

        var isTlsAlert = cause.Contains(" alert ", StringComparison.Ordinal);
        return isTlsAlert ? " Check that cert.pem is one that the engine accepts." : "";
    }

    private async Task<EngineSession> OpenAsync(CancellationToken cancel)
    {
        await _gate.WaitAsync(cancel);
        try
        {
            return _session ??= await EngineSession.OpenAsync(address, cancel);
        }
        finally
        {
            _gate.Release();
        }
    }
}
