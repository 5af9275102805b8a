//! A device with its queue: buffers, batches of dispatches, reading back, and noticing failure.

use super::connection::Connection;
use super::layout::Job;
use super::limits::Limits;
use crate::error::{Error, Result};
use crate::solver::multigrid::kernels::Traffic;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use wgpu::{Buffer, BufferUsages};

/// After so many dispatches the device is set to work, while the host records more.
const LONGEST_BATCH: usize = 128;
/// Uploads wait in memory that may be as small as 256 MB, so the host lets the device catch up after so many bytes.
const MOST_WAITING: usize = 32 << 20;

/// One kernel launch, ready to be recorded any number of times.
#[derive(Clone)]
pub struct Dispatch {
    pipeline: wgpu::ComputePipeline,
    bindings: wgpu::BindGroup,
    groups: [u32; 2],
    bytes: u64,
}

/// Some words of a buffer, and the index in the whole field of the buffer's first word.
#[derive(Clone)]
pub struct Span<'a> {
    pub buffer: &'a Buffer,
    pub words: Range<usize>,
    pub offset: usize,
}

impl<'a> Span<'a> {
    pub fn whole(buffer: &'a Buffer) -> Self {
        Self {
            buffer,
            words: 0..buffer.size() as usize / 4,
            offset: 0,
        }
    }
}

/// Words on their way to the host.
pub struct Reading {
    staging: Buffer,
    /// The one that copies them, and how many there were with it.
    submission: Option<wgpu::SubmissionIndex>,
    submissions: u64,
}

pub struct Device {
    connection: Connection,
    pub limits: Limits,
    pub traffic: Traffic,
    encoder: Option<wgpu::CommandEncoder>,
    batch: Vec<Dispatch>,
    batch_bytes: u64,
    waiting_bytes: usize,
    submission_count: Buffer,
    count_submission: Option<Dispatch>,
    staging: Option<Buffer>,
}

impl Device {
    pub fn new(connection: Connection) -> Result<Self> {
        let submission_count = storage(&connection.device, 4);
        let mut device = Self {
            limits: connection.limits,
            connection,
            traffic: Traffic::default(),
            encoder: None,
            batch: Vec::new(),
            batch_bytes: 0,
            waiting_bytes: 0,
            submission_count: submission_count.clone(),
            count_submission: None,
            staging: None,
        };
        let job = Job {
            groups: 1,
            ..Job::default()
        };
        device.count_submission = Some(device.dispatch("count_submission", job, &[Span::whole(&submission_count)]));
        // The buffers of an earlier band are freed only now.
        device.wait()?;
        Ok(device)
    }

    pub fn check(&self) -> Result<()> {
        let Some(first) = self.connection.failure.get() else {
            return Ok(());
        };
        // Calls on a lost device fail in other words, and wgpu tells of the loss only when it is polled.
        self.poll(None, 1);
        let what = self.connection.loss.get().unwrap_or(first);
        Err(Error::device(format!("the GPU {what}")))
    }

    /// Waits for the work that was sent, or only up to one submission, for at most so many seconds.
    fn poll(&self, submission_index: Option<wgpu::SubmissionIndex>, seconds: u64) {
        let wait = wgpu::PollType::Wait {
            submission_index,
            timeout: Some(std::time::Duration::from_secs(seconds)),
        };
        self.guarded(|| self.connection.device.poll(wait));
    }

    pub fn fail(&self, what: impl Into<String>) {
        self.connection.failure.get_or_init(|| what.into());
    }

    /// A zeroed buffer of 32-bit words.
    pub fn buffer(&mut self, words: usize) -> Buffer {
        let bytes = 4 * words.max(1) as u64;
        self.traffic.bytes_allocated += bytes;
        if bytes > self.limits.buffer {
            self.fail(format!(
                "allows buffers of {} MB, and this grid needs one of {} MB",
                self.limits.buffer / 1_000_000,
                bytes / 1_000_000
            ));
        } else if self.traffic.bytes_allocated > self.limits.memory {
            self.fail("ran out of memory");
        }
        storage(
            &self.connection.device,
            if self.connection.failure.get().is_some() {
                4
            } else {
                bytes
            },
        )
    }

    pub fn buffer_with<T: bytemuck::Pod>(&mut self, values: &[T]) -> Buffer {
        let buffer = self.buffer(size_of_val(values) / 4);
        self.write(&buffer, 0, values);
        buffer
    }

    /// A write takes effect before the whole next submission, so earlier work is sent first.
    pub fn write<T: bytemuck::Pod>(&mut self, buffer: &Buffer, first_byte: usize, values: &[T]) {
        self.flush();
        self.traffic.bytes_written += size_of_val(values) as u64;
        for (number, bytes) in bytemuck::cast_slice::<T, u8>(values).chunks(MOST_WAITING).enumerate() {
            // A failure is kept, and shows at the next read.
            if self.waiting_bytes >= MOST_WAITING && self.wait().is_err() || self.check().is_err() {
                return;
            }
            self.waiting_bytes += bytes.len();
            self.connection
                .queue
                .write_buffer(buffer, (first_byte + number * MOST_WAITING) as u64, bytes);
        }
    }

    pub fn flush(&mut self) {
        if self.encoder.is_some() || !self.batch.is_empty() {
            self.submit();
        }
    }

    /// Prepares a launch of `job.groups` workgroups, with ranges of words as bindings 1, 2, ….
    pub fn dispatch(&mut self, kernel: &'static str, mut job: Job, spans: &[Span]) -> Dispatch {
        let pipeline = self.connection.pipeline(kernel);
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let uniform = self.connection.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: size_of::<Job>() as u64,
            usage,
            mapped_at_creation: false,
        });
        let mut entries = vec![wgpu::BindGroupEntry {
            binding: 0,
            resource: uniform.as_entire_binding(),
        }];
        let mut bytes = 0;
        for (binding, Span { buffer, words, offset }) in (1..).zip(spans) {
            let range = aligned(words);
            job.origins[binding as usize - 1] = (*offset as u64 + range.start / 4) as u32;
            bytes += range.end - range.start;
            let window = wgpu::BufferBinding {
                buffer,
                offset: range.start,
                size: std::num::NonZero::new(range.end - range.start),
            };
            entries.push(wgpu::BindGroupEntry {
                binding,
                resource: wgpu::BindingResource::Buffer(window),
            });
        }
        self.connection
            .queue
            .write_buffer(&uniform, 0, bytemuck::bytes_of(&job));
        let layout = pipeline.get_bind_group_layout(0);
        let bindings = self.connection.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some(kernel),
            layout: &layout,
            entries: &entries,
        });
        let rows = job.groups.div_ceil(self.limits.groups as u32).max(1);
        Dispatch {
            pipeline,
            bindings,
            groups: [job.groups.div_ceil(rows), rows],
            bytes,
        }
    }

    /// Sends the work so far if `bytes` more would make the submission too long.
    fn make_room(&mut self, bytes: u64) {
        if self.batch_bytes > 0 && self.batch_bytes + bytes > self.limits.submission
            || self.batch.len() >= LONGEST_BATCH
        {
            self.submit();
        }
        self.batch_bytes += bytes;
    }

    pub fn run(&mut self, dispatch: &Dispatch) {
        self.make_room(dispatch.bytes);
        self.traffic.dispatches += 1;
        self.traffic.bytes_bound += dispatch.bytes;
        self.batch.push(dispatch.clone());
    }

    /// The encoder, with all dispatches so far recorded as one pass.
    fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        let encoder = self
            .encoder
            .get_or_insert_with(|| self.connection.device.create_command_encoder(&Default::default()));
        if !self.batch.is_empty() {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for dispatch in self.batch.drain(..) {
                pass.set_pipeline(&dispatch.pipeline);
                pass.set_bind_group(0, &dispatch.bindings, &[]);
                pass.dispatch_workgroups(dispatch.groups[0], dispatch.groups[1], 1);
            }
        }
        encoder
    }

    pub fn clear(&mut self, buffer: &Buffer) {
        self.encoder().clear_buffer(buffer, 0, None);
    }

    pub fn copy(&mut self, from: &Buffer, start: usize, to: &Buffer, words: Range<usize>) {
        self.make_room(8 * words.len() as u64);
        self.record_copy(from, start, to, words);
    }

    fn record_copy(&mut self, from: &Buffer, start: usize, to: &Buffer, words: Range<usize>) {
        self.encoder().copy_buffer_to_buffer(
            from,
            4 * start as u64,
            to,
            4 * words.start as u64,
            4 * words.len() as u64,
        );
    }

    fn submit(&mut self) {
        self.submit_with(|_| ());
    }

    fn submit_with(&mut self, last: impl FnOnce(&mut Self)) -> Option<wgpu::SubmissionIndex> {
        self.batch.extend(self.count_submission.clone());
        self.encoder();
        last(self);
        self.batch_bytes = 0;
        self.traffic.submissions += 1;
        let number = self.connection.sent.fetch_add(1, Ordering::Relaxed) + 1;
        if number == self.limits.lose {
            self.connection.device.destroy();
        }
        let commands = self.encoder.take().map(wgpu::CommandEncoder::finish);
        if self.connection.failure.get().is_some() || number == self.limits.drop {
            return None;
        }
        self.guarded(|| self.connection.queue.submit(commands))?
    }

    /// wgpu panics in some calls on a lost device.
    fn guarded<R>(&self, call: impl FnOnce() -> R) -> Option<R> {
        catch_unwind(AssertUnwindSafe(call))
            .inspect_err(|_| self.fail("was lost"))
            .ok()
    }

    /// Waits for all work, then fills `to` from the start of a buffer.
    pub fn read<T: bytemuck::Pod>(&mut self, from: &Buffer, to: &mut [T]) -> Result<()> {
        let words = 0..size_of_val(to) / 4;
        let (len, span) = (
            words.len(),
            Span {
                words,
                ..Span::whole(from)
            },
        );
        let reading = self.begin_read(&[(span, 0)], len)?;
        self.finish_read(reading, to)
    }

    /// Sends the work so far, and then copies of some spans to their places among so many words.
    pub fn begin_read(&mut self, spans: &[(Span, usize)], words: usize) -> Result<Reading> {
        self.check()?;
        let bytes = 4 * words as u64;
        let staging = self
            .staging
            .take()
            .filter(|buffer| buffer.size() >= bytes + 4)
            .unwrap_or_else(|| {
                let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
                self.connection.device.create_buffer(&wgpu::BufferDescriptor {
                    label: None,
                    size: bytes + 4,
                    usage,
                    mapped_at_creation: false,
                })
            });
        for (span, first) in spans.iter().filter(|own| !own.0.words.is_empty()) {
            self.copy(
                span.buffer,
                span.words.start,
                &staging,
                *first..first + span.words.len(),
            );
        }
        let submission = self
            .submit_with(|device| device.record_copy(&device.submission_count.clone(), 0, &staging, words..words + 1));
        self.traffic.readbacks += 1;
        self.traffic.bytes_read_back += bytes;
        self.check()?;
        staging.map_async(wgpu::MapMode::Read, ..bytes + 4, |_| ());
        Ok(Reading {
            staging,
            submission,
            submissions: self.traffic.submissions,
        })
    }

    /// Waits for those words, but not for work that was sent after them.
    pub fn finish_read<T: bytemuck::Pod>(&mut self, reading: Reading, to: &mut [T]) -> Result<()> {
        let (staging, bytes) = (reading.staging, size_of_val(to));
        self.poll(reading.submission, 3600);
        self.waiting_bytes = 0;
        self.check()?;
        match staging.get_mapped_range(..bytes as u64 + 4) {
            Ok(view) if view[bytes..] == (reading.submissions as u32).to_le_bytes() => {
                bytemuck::cast_slice_mut(to).copy_from_slice(&view[..bytes]);
            }
            Ok(_) => self.fail("left out some of its work, as a driver does after a time-out"),
            Err(_) => self.fail("was lost"),
        }
        self.check()?;
        staging.unmap();
        self.staging = Some(staging);
        Ok(())
    }

    pub fn wait(&mut self) -> Result<()> {
        self.read::<u32>(&self.submission_count.clone(), &mut [])
    }
}

fn storage(device: &wgpu::Device, size: u64) -> Buffer {
    let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size,
        usage,
        mapped_at_creation: false,
    })
}

/// The bytes to bind for a range of words: a binding starts at a multiple of 256.
pub fn aligned(words: &Range<usize>) -> Range<u64> {
    4 * words.start as u64 / 256 * 256..4 * words.end as u64
}
