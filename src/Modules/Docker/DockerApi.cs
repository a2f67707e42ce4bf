using System.Net;
using Docker.DotNet;
using VBackup.Core;

namespace VBackup.Modules.Docker;

/// <summary>Requests to one engine, each with a time limit and with failures put into words. Nothing connects before the first.</summary>
/// <param name="address">Null for that of <c>DOCKER_HOST</c>, or else the usual socket.</param>
internal sealed class DockerApi(string? address) : IDisposable
{
    public static readonly TimeSpan TimeToAnswer = TimeSpan.FromMinutes(1);

    private readonly Lock _gate = new();
    private DockerClient? _client;

    public string Address { get; } = (address ?? Environment.GetEnvironmentVariable("DOCKER_HOST")) switch
    {
        null or "" => "unix:///var/run/docker.sock",
        ['/', ..] and var socket => $"unix://{socket}",
        var other => other,
    };

    /// <summary>Whether the engine shares this machine's files.</summary>
    public bool IsLocal => Address.StartsWith("unix://", StringComparison.Ordinal);

    /// <summary>Null if the engine has no such thing.</summary>
    public async Task<T?> FindAsync<T>(Func<DockerClient, CancellationToken, Task<T>> request, CancellationToken cancel)
    {
        try
        {
            return await CallAsync(request, cancel);
        }
        catch (BackupException error) when (error.InnerException is DockerApiException { StatusCode: HttpStatusCode.NotFound })
        {
            return default;
        }
    }

    public Task SendAsync(Func<DockerClient, CancellationToken, Task> request, CancellationToken cancel, TimeSpan? timeLimit = null) =>
        CallAsync(
            async (docker, token) =>
            {
                await request(docker, token);
                return true;
            },
            cancel,
            timeLimit);

    public async Task<T> CallAsync<T>(
        Func<DockerClient, CancellationToken, Task<T>> request, CancellationToken cancel, TimeSpan? timeLimit = null)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(timeLimit ?? TimeToAnswer);
        try
        {
            lock (_gate)
            {
                _client ??= new DockerClientBuilder().WithEndpoint(new Uri(Address)).WithTimeout(Timeout.InfiniteTimeSpan).Build();
            }

            return await request(_client, limit.Token).WaitAsync(limit.Token);
        }
        catch (DockerApiException error)
        {
            throw new BackupException($"Docker refused: {error.ResponseBody?.Trim()}", error);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var cause = limit.IsCancellationRequested ? $"no answer within {Words.Duration(timeLimit ?? TimeToAnswer)}"
                : IsLocal && !Path.Exists(Address["unix://".Length..]) ? "there is no such socket"
                : error.GetBaseException().Message.TrimEnd('.');
            throw new BackupException(
                $"cannot reach Docker at {Address}: {cause}. Check that it runs and that this user may use it, or set docker_host.", error);
        }
    }

    // Through the interface, so that a run without Docker never loads its library.
    public void Dispose() => ((IDisposable?)_client)?.Dispose();
}
